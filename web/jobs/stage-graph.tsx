import type { JSX } from 'preact';
import { counted, formatSize } from '../../base/units.ts';
import type { JobState } from '../../protocol/jobs.ts';
import type { JobView, StageView } from '../../protocol/views.ts';
import { Meter, Panel, Scroller, Sign, type SignTone } from '../parts/basics.tsx';
import { number } from '../parts/format.ts';

/** In pixels, as the styles have them. `frame` is a card's height without its steps. */
const CARD = { frame: 74, step: 20, gapX: 104, gapY: 16, sides: 40, character: 7.25 };
/** Cards widen to suit their code, as far as lets two, or three, stand side by side. */
const WIDTHS = { least: 264, ofTwo: 560, ofMore: 356 };

interface Step {
  call: string;
  /** The rest of the call, as the user wrote it. */
  rest: string;
  place: string;
}

interface Card {
  stage: StageView;
  steps: Step[];
  x: number;
  y: number;
  width: number;
  height: number;
}

export function StageGraph({ job }: { job: JobView }): JSX.Element {
  const { stages, stageCount } = job;
  const cards = layOut(stages, new Map(job.source));
  const all = [...cards.values()];
  const width = Math.max(...all.map((card) => card.x + card.width));
  const height = Math.max(...all.map((card) => card.y + card.height));
  const note = stages.length < stageCount && `${stages.length} of ${counted(stageCount, 'stage')}`;
  return (
    <Panel title="Stages" note={note || (stages.length > 1 && 'each arrow is a shuffle')}>
      <Scroller label="Graph of stages" class="graph">
        <ol style={{ width: `${width}px`, height: `${height}px` }}>
          {all.map((card) => (
            <StageCard key={card.stage.id} card={card} job={job} />
          ))}
        </ol>
        <svg width={width} height={height} aria-hidden="true">
          {all.flatMap((to) =>
            to.stage.parents.map((id) => (
              <path key={`${id} ${to.stage.id}`} d={arrow(cards.get(id) as Card, to)} />
            )),
          )}
        </svg>
      </Scroller>
    </Panel>
  );
}

function StageCard({ card, job }: { card: Card; job: JobView }): JSX.Element {
  const { stage, steps, x, y, width, height } = card;
  const { stageNumber, role, done, tasks, parents, bytes, isShuffled, isReused } = stage;
  const after = job.stages.filter(({ id }) => parents.includes(id)).map((one) => one.stageNumber);
  const tone = toneOf(stage, job.state);
  const box = { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` };
  return (
    <li class={`stage ${tone}`} style={box}>
      <h3>
        <Sign tone={tone} /> Stage {stageNumber} <span class="quiet">{role}</span>
        {parents.length > 0 && <span class="unseen">, after stage {after.join(' and ')}</span>}
      </h3>
      {steps.map(({ call, rest, place }) => (
        <div key={call + place} class="step" title={`${call}${rest} ${place}`}>
          <span>
            <b>{call}</b>
            {rest}
          </span>{' '}
          <span class="quiet">{place}</span>
        </div>
      ))}
      <footer>
        {isReused ? (
          <span class="quiet">Reused from an earlier job</span>
        ) : (
          <>
            <Meter part={done} whole={tasks} /> {number(done)} of {counted(tasks, 'task')}
          </>
        )}
      </footer>
      {isShuffled && bytes && (
        <span class="shuffle">
          <span class="unseen">shuffles </span>
          {formatSize(bytes.total)}
        </span>
      )}
    </li>
  );
}

function toneOf({ done, tasks, running, hasFailures }: StageView, state: JobState): SignTone {
  if (done === tasks) return 'good';
  if (state === 'failed' && hasFailures) return 'bad';
  return state === 'running' && running > 0 ? 'busy' : 'plain';
}

function stepsOf({ label, role }: StageView, source: Map<string, string>): Step[] {
  const steps = label.split(' → ').filter((step) => step !== role);
  return steps.map((step) => {
    const [, call = step, place = ''] = /^(.+?) at (.+)$/.exec(step) ?? [];
    return { call, rest: source.get(step)?.replace(/^\w+/, '') ?? '', place };
  });
}

function widthFor(steps: Step[], columns: number): number {
  const lengths = steps.map(({ call, rest, place }) => (call + rest + place).length);
  const wanted = Math.ceil(CARD.sides + CARD.character * Math.max(0, ...lengths));
  return Math.max(WIDTHS.least, Math.min(wanted, columns > 2 ? WIDTHS.ofMore : WIDTHS.ofTwo));
}

/** Each stage stands one column after its last parent. Parents come before their children. */
function columnsOf(stages: StageView[]): Map<number, number> {
  const columns = new Map<number, number>();
  for (const { id, parents } of stages) {
    columns.set(id, Math.max(0, ...parents.map((parent) => (columns.get(parent) as number) + 1)));
  }
  return columns;
}

function layOut(stages: StageView[], source: Map<string, string>): Map<number, Card> {
  const cards = new Map<number, Card>();
  const bottoms = new Map<number, number>();
  const allSteps = stages.map((stage) => stepsOf(stage, source));
  const columns = columnsOf(stages);
  const width = widthFor(allSteps.flat(), Math.max(...columns.values()) + 1);
  for (const [index, stage] of stages.entries()) {
    const x = (columns.get(stage.id) as number) * (width + CARD.gapX);
    const y = bottoms.get(x) ?? 0;
    const steps = allSteps[index];
    const height = CARD.frame + steps.length * CARD.step;
    cards.set(stage.id, { stage, steps, x, y, width, height });
    bottoms.set(x, y + height + CARD.gapY);
  }
  return cards;
}

/** From title to title. One that skips a column leaves lower down, so as not to look like two. */
function arrow(from: Card, to: Card): string {
  const isLong = to.x - from.x > from.width + CARD.gapX;
  const drop = isLong ? 52 : 28;
  const [x1, y1, x2, y2] = [from.x + from.width, from.y + drop, to.x - 3, to.y + drop];
  const bend = x2 - 24;
  return `M${x1} ${y1}H${x2 - 44}C${bend} ${y1} ${bend} ${y2} ${x2 - 8} ${y2}H${x2}m-5 -4l5 4l-5 4`;
}
