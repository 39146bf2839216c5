// The usual reasons for a first script to fail, which its own errors do not name.
import { createReadStream, existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';

const SCRIPT_NAME = /^\w[\w./-]{0,100}\.(py|sh|rb|pl|php|awk|r|[cm]?js)$/i;
/** No system reads a longer `#!` line. */
const HEAD_BYTES = 512;

export async function likelyMistake(
  cwd: string,
  [program, argument = '']: string[],
  isShipped: boolean,
): Promise<string | undefined> {
  if (!isShipped) {
    if (!SCRIPT_NAME.test(argument) || existsSync(resolve(cwd, argument))) return undefined;
    return `${argument} is not on the node. Ship it with -files`;
  }
  const path = join(cwd, program);
  // The program may have removed itself.
  if (!existsSync(path)) return undefined;
  const head = await text(createReadStream(path, { end: HEAD_BYTES }));
  if (/^#!.*\r/.test(head))
    return 'Its first line ends with a CR, as on Windows. Save it with LF line endings';
  const isBinary = head.includes('\0');
  if (head.startsWith('#!') || isBinary) return undefined;
  return 'It has no #! line, so it was run as a shell script. Add one, or name its interpreter in the command';
}
