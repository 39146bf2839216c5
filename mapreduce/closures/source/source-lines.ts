// The user's own text of a call, which the dashboard shows in its stage.
import { readFileSync, statSync } from 'node:fs';
import { basename, isAbsolute } from 'node:path';
import { clipped } from '../../../base/headline.ts';
import { QUOTED, type Quote } from '../../../protocol/jobs.ts';
import { MiB } from '../../../protocol/limits.ts';

/** A larger file is a bundle, and nobody's writing. */
const LARGEST_FILE_BYTES = MiB;
const LONGEST_LINE = 1000;
const LINE_BREAK = /\r\n|[\r\n\u2028\u2029]/;
/** Parentheses, and the strings whose own do not count. */
const BRACKETING = /[()]|(['"`])(?:\\.|(?!\1)[^\\])*\1/g;

/** A site names no folder, so one that two files share stands for neither. */
const places = new Map<string, { file: string; line: number } | 'shared'>();
const files = new Map<string, string[]>();
const calls = new Map<string, string | undefined>();

/** A place as "top.ts:12", by which it can later be quoted. */
export function siteOf(file: string, line: number): string {
  const site = `${basename(file)}:${line}`;
  const known = places.get(site);
  if (!known && isAbsolute(file)) places.set(site, { file, line });
  else if (typeof known === 'object' && known.file !== file) places.set(site, 'shared');
  return site;
}

/** The label of a job's callback: with its place, if a line of the file starts to define it. */
export function callbackLabel(file: string, name: string): string {
  const lines = linesOf(file);
  const at = lines.findIndex((line) => new RegExp(`^\\s*${name}\\s*[(:]`).test(line));
  if (at < 0) return name;
  const label = `${name} at ${siteOf(file, at + 1)}`;
  calls.set(label, clipped(lines[at].trim().replace(/\{$/, '{ …'), QUOTED.codeCharacters - 1));
  return label;
}

/** Of labels such as "map at top.ts:12", those whose call can be found. A file is read once. */
export function quotesOf(labels: string[]): Quote[] {
  const quotes: Quote[] = [];
  for (const label of new Set(labels)) {
    const [, name, site] = /(\w+) at (.+)$/.exec(label) ?? [];
    const place = places.get(site);
    if (typeof place !== 'object' || label.length > QUOTED.labelCharacters) continue;
    if (!calls.has(label)) calls.set(label, callIn(linesOf(place.file)[place.line - 1], name));
    const code = calls.get(label);
    if (code && quotes.push([label, code]) === QUOTED.calls) break;
  }
  return quotes;
}

function linesOf(file: string): string[] {
  const lines = files.get(file) ?? read(file).split(LINE_BREAK);
  files.set(file, lines);
  return lines;
}

function read(file: string): string {
  try {
    const stats = statSync(file);
    return stats.isFile() && stats.size <= LARGEST_FILE_BYTES ? readFileSync(file, 'utf8') : '';
  } catch {
    // A job does not need its source.
    return '';
  }
}

/** Nothing if the line has no such call, as when the file has been edited since it was loaded. */
function callIn(line: string | undefined, name: string): string | undefined {
  if (!line || line.length > LONGEST_LINE) return undefined;
  const starts = [...line.matchAll(new RegExp(`\\b${name}\\s*[(<]`, 'g'))].map(
    ({ index }) => index,
  );
  if (starts.length === 0) return undefined;
  // Calls of one name on one line have one label, so the quote takes in all of them.
  const end = Math.max(...starts.map((start) => endOfCall(line, start)));
  const code = line.slice(starts[0], end).trimEnd();
  return clipped(end > line.length ? `${code} …` : code, QUOTED.codeCharacters - 1);
}

/** Infinity if it goes on in the next line. */
function endOfCall(line: string, start: number): number {
  let depth = 0;
  for (const { 0: token, index } of line.slice(start).matchAll(BRACKETING)) {
    if (token === '(') depth++;
    if (token === ')' && --depth === 0) return start + index + 1;
  }
  return Number.POSITIVE_INFINITY;
}
