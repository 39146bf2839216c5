import type { JSX } from 'preact';
import type { JobState } from '../../protocol/jobs.ts';
import { counted, formatSize } from '../../protocol/units.ts';
import type { JobView, StageView } from '../../protocol/views.ts';
import { Meter, type Mood, number, Panel, Scroller, Sign } from '../parts/basics.tsx';

/** In pixels, as the styles have them. `frame` is a card's height without its steps. */
const CARD = { width: 264, frame: 74, step: 20, gapX: 104, gapY: 16 };

interface Card {
  stage: StageView;
  steps: string[];
  x: number;
  y: number;
  height: number;
}

export function StageGraph({ job }: { job: JobView }): JSX.Element {
  const { stages, stageCount, state } = job;
  const cards = layOut(stages);
  const all = [...cards.values()];
  const width = Math.max(...all.map(({ x }) => x)) + CARD.width;
  const height = Math.max(...all.map((card) => card.y + card.height));
  const note = stages.length < stageCount && `${stages.length} of ${counted(stageCount, 'stage')}`;
  return (
    <Panel title="Stages" note={note || (stages.length > 1 && 'each arrow is a shuffle')}>
      <Scroller label="Graph of stages" class="graph">
        <ol style={{ width: `${width}px`, height: `${height}px` }}>
          {all.map((card) => (
            <StageCard key={card.stage.id} card={card} state={state} />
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

function StageCard({ card, state }: { card: Card; state: JobState }): JSX.Element {
  const { stage, steps, x, y, height } = card;
  const { id, role, done, tasks, parents, bytes, isShuffled } = stage;
  const tone = toneOf(stage, state);
  const box = { left: `${x}px`, top: `${y}px`, width: `${CARD.width}px`, height: `${height}px` };
  return (
    <li class={`stage ${tone}`} style={box}>
      <h3>
        <Sign tone={tone} /> Stage {id} <span class="quiet">{role}</span>
        {parents.length > 0 && <span class="unseen">, after stage {parents.join(' and ')}</span>}
      </h3>
      {steps.map((step) => {
        const [, call = step, place] = /^(.+) at (.+)$/.exec(step) ?? [];
        return (
          <div key={step} class="step" title={step}>
            <span>{call}</span> <span class="quiet">{place}</span>
          </div>
        );
      })}
      <footer>
        <Meter part={done} whole={tasks} /> {number(done)} of {counted(tasks, 'task')}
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

function toneOf({ done, tasks, running, hasFailures }: StageView, state: JobState): Mood {
  if (done === tasks) return 'good';
  if (state === 'failed' && hasFailures) return 'bad';
  return state === 'running' && running > 0 ? 'busy' : 'plain';
}

/** Each stage stands one column after its last parent. Parents come before their children. */
function layOut(stages: StageView[]): Map<number, Card> {
  const cards = new Map<number, Card>();
  const bottoms = new Map<number, number>();
  for (const stage of stages) {
    const parents = stage.parents.map((id) => cards.get(id) as Card);
    const x = Math.max(0, ...parents.map((parent) => parent.x + CARD.width + CARD.gapX));
    const y = bottoms.get(x) ?? 0;
    const steps = stage.label.split(' → ').filter((step) => step !== stage.role);
    const height = CARD.frame + steps.length * CARD.step;
    cards.set(stage.id, { stage, steps, x, y, height });
    bottoms.set(x, y + height + CARD.gapY);
  }
  return cards;
}

/** From title to title. One that skips a column leaves lower down, so as not to look like two. */
function arrow(from: Card, to: Card): string {
  const isLong = to.x - from.x > CARD.width + CARD.gapX;
  const drop = isLong ? 52 : 28;
  const [x1, y1, x2, y2] = [from.x + CARD.width, from.y + drop, to.x - 3, to.y + drop];
  const bend = x2 - 24;
  return `M${x1} ${y1}H${x2 - 44}C${bend} ${y1} ${bend} ${y2} ${x2 - 8} ${y2}H${x2}m-5 -4l5 4l-5 4`;
}
