import { type Result, type Score, SIDE_NAMES } from '../harness/row.ts';
import { comparisonsOf } from './comparison.ts';
import { formatBytes, formatRatio, formatSeconds, formatValue, median } from './figures.ts';
import { headOf, lineOf, verdictOf } from './markdown.ts';

const COLUMNS = [
  'Work',
  'Hyrax',
  'Peer',
  "Peer's",
  'Ratio',
  'Target',
  'Result',
  'Floor',
  "Hyrax's memory",
  "Peer's memory",
];

export const TABLE_HEAD = headOf(COLUMNS);

export const TABLE_KEY =
  "Figures are medians. A ratio is the peer's figure divided by ours. Memory is the resident peak " +
  'of the largest process / of all processes together.';

/** A line for each peer, or one for us alone. */
export function tableLines(result: Result): string {
  const { work, scores, floorSeconds } = result;
  const [ours] = scores;
  const floor = floorSeconds === undefined ? '' : formatSeconds(floorSeconds);
  const line = (versus: string[], peerMemory: string): string =>
    lineOf([work, figureOf(ours), ...versus, floor, memoryOf(ours), peerMemory]);
  const lines = comparisonsOf(result).map(({ peer, ratio, target, met }) => {
    const verdict = [formatRatio(ratio), `${target}x`, verdictOf(met)];
    return line([SIDE_NAMES[peer.side], figureOf(peer), ...verdict], memoryOf(peer));
  });
  return lines.join('\n') || line(['', '', '', '', ''], '');
}

function figureOf({ unit, values }: Score): string {
  return formatValue(unit, median(values));
}

function memoryOf({ memory }: Score): string {
  return `${formatBytes(memory.largest)} / ${formatBytes(memory.total)}`;
}
