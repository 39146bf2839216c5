import { readFile } from 'node:fs/promises';
import { SourceMap } from 'node:module';
import { HyraxError } from '../../protocol/errors.ts';
import { framesOf } from '../closures/stack.ts';
import { prepareBundle } from '../packages/import-bundle.ts';
import { callbacksOf, type Member, USE_DFS_RUN } from './callbacks.ts';

export interface LoadedJob {
  callbacks: Map<Member, unknown>;
  /** The frames of an error that lie in the job's own files, as `at map (clicks.ts:12:31)`. */
  userFrames(error: unknown): string[];
}

/** Runs a job's bundle, and checks what it exports. */
export async function loadJob(bundlePath: string): Promise<LoadedJob> {
  const text = await readFile(bundlePath, 'utf8');
  const { url, run } = await prepareBundle(bundlePath);
  const userFrames = (error: unknown): string[] => framesIn(text, url, error);
  let exported: unknown;
  try {
    exported = (await run()).default;
  } catch (error) {
    const lines = [
      `the job's file throws when it is loaded: ${String(error)}`,
      ...userFrames(error),
      ...(/\bconnect\d*\)? is not a function/.test(String(error)) ? [USE_DFS_RUN] : []),
    ];
    throw new HyraxError('EINVAL', lines.join('\n  '), { cause: error });
  }
  return { callbacks: callbacksOf(exported), userFrames };
}

function framesIn(bundle: string, url: string, error: unknown): string[] {
  const frames = framesOf(error).filter(({ script }) => script === url);
  if (frames.length === 0) return [];
  const encoded = bundle.slice(bundle.lastIndexOf('base64,') + 'base64,'.length);
  const map = new SourceMap(JSON.parse(Buffer.from(encoded, 'base64').toString()));
  return frames.flatMap(({ callee, line, column }) => {
    const entry = map.findEntry(line - 1, column - 1);
    if (!('originalSource' in entry)) return [];
    const place = `${decodeURI(entry.originalSource)}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
    return callee ? `at ${callee.replace(/^Object\./, '')} (${place})` : `at ${place}`;
  });
}
