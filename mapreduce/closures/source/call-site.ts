import { sep } from 'node:path';
import { compiledPath } from '../../../base/package.ts';
import { framesOf } from '../stack.ts';
import { fileOf, ownerOfFile } from './ownership.ts';
import { siteOf } from './source-lines.ts';

/** Each frame costs a source map look-up, and the user's is nearly always among the first few. */
const DEPTHS = [6, 50];
const MAX_KNOWN_SITES = 1000;
const COMMANDS = compiledPath('cli') + sep;

/** A place that the program has reached, in a script as V8 ran it: no source map has been applied. */
export interface Position {
  script: string;
  offset: number;
}

/** Where each function on the stack is, and each that awaits them, innermost first. */
export function positionsOnStack(depth = DEPTHS[1]): Position[] {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Error.stackTraceLimit = depth;
  Error.prepareStackTrace = (_error, sites) =>
    sites.map((site) => ({ script: site.getFileName() ?? '', offset: site.getPosition() }));
  const positions: unknown = new Error().stack;
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return positions as Position[];
}

/** By the positions of a stack. A loop makes the same calls again and again. */
const knownSites = new Map<string, string>();

/** The nearest place on the stack outside Hyrax and Node, as "top.ts:12". */
export function callSite(stack = positionsOnStack()): string {
  const key = stack.map(({ script, offset }) => `${script}:${offset}`).join();
  const site = knownSites.get(key) ?? findCallSite();
  if (knownSites.size === MAX_KNOWN_SITES) knownSites.clear();
  knownSites.set(key, site);
  return site;
}

function findCallSite(): string {
  const usualLimit = Error.stackTraceLimit;
  try {
    for (const depth of DEPTHS) {
      Error.stackTraceLimit = depth;
      // tsx and vitest apply their source maps to the text of a stack, not to its raw frames.
      for (const { script, line } of framesOf(new Error())) {
        const file = fileOf(script);
        // As in dfs sql. Beyond it lies only the parser of the command's arguments.
        if (file.startsWith(COMMANDS)) return 'the command line';
        const owner = ownerOfFile(file);
        if (owner !== 'hyrax' && owner !== 'node') return siteOf(file, line);
      }
    }
    return '<unknown>';
  } finally {
    Error.stackTraceLimit = usualLimit;
  }
}
