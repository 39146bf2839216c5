import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DescribedEntry } from '../../protocol/events.ts';
import { Panel, Scroller, Sign } from '../parts/basics.tsx';
import { clockTime } from '../parts/format.ts';
import { linkTo } from '../routes.ts';

/** Of a longer run of one kind, the rest wait behind a button, so that the story stays in view. */
const RUN_SHOWN = 2;

export function Feed({ entries }: { entries: DescribedEntry[] }): JSX.Element {
  return (
    <Panel title="Events" note="newest first">
      <Scroller label="List of events" class="feed">
        <ol aria-live="polite">
          {runsOf(entries)
            .reverse()
            .map((run) => (
              <Run key={run[0].serial} entries={run.toReversed()} />
            ))}
        </ol>
      </Scroller>
    </Panel>
  );
}

function Run({ entries }: { entries: DescribedEntry[] }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const isLong = entries.length > RUN_SHOWN + 1;
  const shown = isLong && !isOpen ? entries.slice(0, RUN_SHOWN) : entries;
  return (
    <>
      {shown.map(({ serial, atMs, tone, text, event }, index) => (
        <li key={serial} class={tone}>
          <Sign tone={tone} />
          {'job' in event ? (
            <a href={linkTo({ view: 'job', id: event.job })}>{unbroken(text)}</a>
          ) : (
            <span>{unbroken(text)}</span>
          )}
          <time>{clockTime(atMs)}</time>
          {isLong && index === RUN_SHOWN - 1 && (
            <button
              type="button"
              class="plain"
              aria-expanded={isOpen}
              onClick={() => setOpen(!isOpen)}
            >
              and {entries.length - RUN_SHOWN} more like it
            </button>
          )}
        </li>
      ))}
    </>
  );
}

function runsOf(entries: DescribedEntry[]): DescribedEntry[][] {
  const runs: DescribedEntry[][] = [];
  for (const entry of entries) {
    const run = runs.at(-1);
    if (run?.[0].event.kind === entry.event.kind) run.push(entry);
    else runs.push([entry]);
  }
  return runs;
}

/** A line would break at the hyphen of "node-2". */
function unbroken(text: string): (string | JSX.Element)[] {
  return text.split(/\b(\w{1,16}-\w{1,8})\b/).map((part, index) =>
    index % 2 === 0 ? (
      part
    ) : (
      <span key={index} class="word">
        {part}
      </span>
    ),
  );
}
