import { basename } from 'node:path';
import { fileOf, ownerOfFile } from './ownership.ts';
import { framesOf } from './stack.ts';

/** Each frame costs a source map look-up, and the user's is nearly always among the first few. */
const DEPTHS = [5, 50];

/** The nearest place on the stack outside Hyrax and Node, as "top.ts:12". */
export function callSite(): string {
  const usualLimit = Error.stackTraceLimit;
  try {
    for (const depth of DEPTHS) {
      Error.stackTraceLimit = depth;
      // tsx and vitest apply their source maps to the text of a stack, not to its raw frames.
      for (const { script, line } of framesOf(String(new Error().stack))) {
        const file = fileOf(script);
        const owner = ownerOfFile(file);
        if (owner !== 'hyrax' && owner !== 'node') return `${basename(file)}:${line}`;
      }
    }
    return '<unknown>';
  } finally {
    Error.stackTraceLimit = usualLimit;
  }
}
