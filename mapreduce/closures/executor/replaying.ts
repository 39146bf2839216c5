// Runs statements of the driver's again, and notices if that has not gone as it did there.
import { sep } from 'node:path';
import { HyraxError, messageOf } from '../../../protocol/errors.ts';
import { differenceBetween, digestOf } from '../digest.ts';
import { MAKE_IT_THERE, SET_IT_THERE } from '../refusal.ts';
import type { Replay } from '../shipment.ts';
import { onFileAccess } from './file-access.ts';

/** Repeats a setting. Gives a warning if it fails, since the tasks may not depend on it. */
export async function replaySetting(
  { subject }: Replay,
  run: () => unknown,
): Promise<string | undefined> {
  const end = beginReplay();
  try {
    try {
      await run();
    } finally {
      end();
    }
    return undefined;
  } catch (error) {
    return `${subject} could not be repeated on a node (${messageOf(error)}). ${SET_IT_THERE}`;
  }
}

/** Makes an object again. It is a promise only if the statements wait for something. */
export function remake(replay: Replay, run: () => unknown): unknown {
  const fail = (error: unknown): never => {
    throw new HyraxError(
      'EINVAL',
      `${replay.subject} cannot be copied, and could not be made again on a node (${messageOf(error)}). ${MAKE_IT_THERE}`,
      { cause: error },
    );
  };
  const end = beginReplay();
  if (replay.isAsync) return (run() as Promise<unknown>).finally(end).catch(fail);
  try {
    try {
      return run();
    } finally {
      end();
    }
  } catch (error) {
    return fail(error);
  }
}

/** A warning, if what was made is visibly not what the driver has. */
export function checkRemade({ subject, digest }: Replay, value: unknown): string | undefined {
  const path = digest && differenceBetween(digest, digestOf(value));
  if (!path) return undefined;
  return `${subject} cannot be copied, so each task makes it again, but its \`${path}\` is then not as on the driver. Capture plain data, and make it from that inside the callback`;
}

/**
 * Silences the process, since the driver has printed the same, and keeps it from any file that is
 * not a package's own. The function that ends this throws if one was asked for, in case that was caught.
 */
function beginReplay(): () => void {
  let refusal: Error | undefined;
  const stopWatching = onFileAccess((path) => {
    if (path.includes(`${sep}node_modules${sep}`)) return;
    refusal ??= new Error(`it uses the file ${path}, and a node does not have the driver's files`);
    throw refusal;
  });
  const streams = [process.stdout, process.stderr].map((stream) => ({
    stream,
    write: stream.write,
  }));
  for (const { stream } of streams) stream.write = () => true;
  return () => {
    stopWatching();
    for (const { stream, write } of streams) stream.write = write;
    if (refusal) throw refusal;
  };
}
