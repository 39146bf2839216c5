import { type Result, SIDE_NAMES } from '../harness/row.ts';
import { type Comparison, comparisonsOf } from './comparison.ts';
import { formatRatio } from './figures.ts';

const WIDTH = 880;
const PLOT = { left: 350, right: 750, top: 64 };
const LINE_HEIGHT = 28;
const BAR_HEIGHT = 14;
const MARGIN = 20;

// It has a background of its own, since a page's theme need not be the system's.
const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328 }
  .title { font-size: 15px; font-weight: 600 }
  .note { fill: #59636e }
  .paper { fill: #ffffff }
  .grid { stroke: #d8dee4 }
  .even { stroke: #59636e }
  .target { stroke: #1f2328; stroke-width: 2.5 }
  .met { fill: #2f81f7 }
  .missed { fill: #db6d28 }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .note { fill: #9198a1 }
    .paper { fill: #0d1117 }
    .grid { stroke: #30363d }
    .even { stroke: #9198a1 }
    .target { stroke: #e6edf3 }
  }`;

type Bar = Comparison & { work: string };
type Axis = (ratio: number) => number;

/** Bars that start at a tie, on a log scale, so that a loss looks as large as the same win. */
export function chartOf(results: Result[]): string {
  const bars = results.flatMap((result) =>
    comparisonsOf(result).map((comparison) => ({ ...comparison, work: result.work })),
  );
  const powers = bars.flatMap(({ ratio, target }) => [Math.log2(ratio), Math.log2(target)]);
  const least = Math.floor(Math.min(-1, ...powers));
  const most = Math.ceil(Math.max(1, ...powers));
  const x: Axis = (ratio) =>
    Math.round(
      PLOT.left + ((Math.log2(ratio) - least) / (most - least)) * (PLOT.right - PLOT.left),
    );
  const bottom = PLOT.top + bars.length * LINE_HEIGHT;
  const height = bottom + 2 * MARGIN;
  const ticks = Array.from({ length: most - least + 1 }, (_, index) => 2 ** (least + index));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    '<title>Hyrax beside Spark and HDFS</title>',
    `<style>${STYLE}\n</style>`,
    `<rect class="paper" width="${WIDTH}" height="${height}" rx="6"/>`,
    `<text class="title" x="${MARGIN}" y="28">Hyrax beside Spark and HDFS, on the same cores</text>`,
    `<text class="note" x="${MARGIN}" y="48">Right of 1x, Hyrax is ahead. The upright mark is the target.</text>`,
    ...ticks.flatMap((tick) => gridLine(tick, x(tick), bottom)),
    ...bars.flatMap((bar, index) => barLine(bar, x, PLOT.top + (index + 0.5) * LINE_HEIGHT)),
    '</svg>\n',
  ].join('\n');
}

function gridLine(ratio: number, x: number, bottom: number): string[] {
  const label = ratio < 1 ? `1/${1 / ratio}` : `${ratio}x`;
  return [
    `<path class="${ratio === 1 ? 'even' : 'grid'}" d="M${x} ${PLOT.top}V${bottom}"/>`,
    `<text class="note" x="${x}" y="${bottom + MARGIN}" text-anchor="middle">${label}</text>`,
  ];
}

function barLine({ work, peer, ratio, target, met }: Bar, x: Axis, y: number): string[] {
  const verdict = met ? 'met' : 'missed';
  const [left, width] = [Math.min(x(1), x(ratio)), Math.max(1, Math.abs(x(ratio) - x(1)))];
  const baseline = y + 4;
  return [
    `<text x="${MARGIN}" y="${baseline}">${work}</text>`,
    `<text class="note" x="${PLOT.left - 12}" y="${baseline}" text-anchor="end">${SIDE_NAMES[peer.side]}</text>`,
    `<rect class="${verdict}" x="${left}" y="${y - BAR_HEIGHT / 2}" width="${width}" height="${BAR_HEIGHT}"/>`,
    `<path class="target" d="M${x(target)} ${y - 10}v20"/>`,
    `<text x="${PLOT.right + 54}" y="${baseline}" text-anchor="end">${formatRatio(ratio)}</text>`,
    `<text class="${verdict}" x="${PLOT.right + 64}" y="${baseline}">${verdict}</text>`,
  ];
}
