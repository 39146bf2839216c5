// The small pieces that every view is made of.
import type { ComponentChildren, JSX } from 'preact';
import type { Tone } from '../../protocol/events.ts';
import { percent, sentence } from './format.ts';

type Children = { children?: ComponentChildren };

/** Each tone has a shape of its own, so that none rests on its colour. */
const SHAPES: Record<Tone | 'busy', { outline: string; sign?: string }> = {
  plain: { outline: 'M8 5a3 3 0 1 0 0 6a3 3 0 0 0 0-6' },
  good: { outline: 'M8 1a7 7 0 1 0 0 14a7 7 0 0 0 0-14', sign: 'M5 8.2l2.1 2.1l3.9-4.3' },
  warning: {
    outline: 'M7.1 1.5a1 1 0 0 1 1.8 0l6.8 12a1 1 0 0 1-.9 1.5h-13.6a1 1 0 0 1-.9-1.5z',
    sign: 'M8 6v3.4M8 12.2v.1',
  },
  bad: { outline: 'M5 1h6l4 4v6l-4 4h-6l-4-4v-6z', sign: 'M5.6 5.6l4.8 4.8M10.4 5.6l-4.8 4.8' },
  busy: { outline: 'M3.5 2.6a.8.8 0 0 1 1.2-.7l9 5.4a.8.8 0 0 1 0 1.4l-9 5.4a.8.8 0 0 1-1.2-.7z' },
};

export type SignTone = keyof typeof SHAPES;

export function Sign({ tone }: { tone: SignTone }): JSX.Element {
  const { outline, sign } = SHAPES[tone];
  return (
    <svg class={`sign ${tone}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={outline} />
      {sign && <path class="cut" d={sign} />}
    </svg>
  );
}

export function Badge({ tone, children }: { tone: SignTone } & Children): JSX.Element {
  return (
    <span class={`badge ${tone}`}>
      <Sign tone={tone} />
      {children}
    </span>
  );
}

export function Notice({ tone, children }: { tone: Tone } & Children): JSX.Element {
  return (
    <div class={`notice ${tone}`} role="alert">
      <Sign tone={tone} />
      <div>{children}</div>
    </div>
  );
}

/** Why a view could not be had, if that is so. */
export function ErrorNotice({ error }: { error: string | undefined }): JSX.Element | null {
  return error ? <Notice tone="bad">{sentence(error)}</Notice> : null;
}

interface PanelProps extends Children {
  title: string;
  note?: ComponentChildren;
  tools?: ComponentChildren;
}

export function Panel({ title, note, tools, children }: PanelProps): JSX.Element {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <span class="note">{note}</span>
        {tools}
      </header>
      {children}
    </section>
  );
}

/** Content that may be larger than its box. The keyboard can scroll it, once it has the focus. */
export function Scroller(props: { label: string; class?: string } & Children): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls
    <section class={`scroller ${props.class ?? ''}`} tabIndex={0} aria-label={props.label}>
      {props.children}
    </section>
  );
}

interface TableProps extends Children {
  label: string;
  /** A name that starts with `>` heads a column of numbers. */
  columns: string[];
  /** It scrolls by itself once it is long, so as not to push away what follows. */
  isCapped?: boolean;
}

export function Table(props: TableProps): JSX.Element {
  return (
    <Scroller label={`Table of ${props.label}`} class={props.isCapped ? 'capped' : ''}>
      <table>
        <thead>
          <tr>
            {props.columns.map((name) => (
              <th key={name} scope="col" class={name.startsWith('>') ? 'number' : ''}>
                {name.replace(/^>/, '')}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{props.children}</tbody>
      </table>
    </Scroller>
  );
}

export function Empty(props: { title: string; command?: string } & Children): JSX.Element {
  return (
    <div class="empty">
      <h3>{props.title}</h3>
      <p>{props.children}</p>
      {props.command && <pre>{props.command}</pre>}
    </div>
  );
}

export function Figure(props: { label: string; value: string } & Children): JSX.Element {
  return (
    <div class="figure">
      <dt>{props.label}</dt>
      <dd>{props.value}</dd>
      <dd class="quiet">{props.children}</dd>
    </div>
  );
}

/** Always beside the numbers that it pictures. */
export function Meter({ part, whole }: { part: number; whole: number }): JSX.Element {
  return (
    <span class="meter" aria-hidden="true">
      {part > 0 && <span style={{ width: percent(Math.min(part, whole), whole) }} />}
    </span>
  );
}
