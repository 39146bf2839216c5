import type { ConnectOptions } from '../../cluster/connect.ts';
import { type StreamingFlags, settingsOf } from '../../mapreduce/streaming/settings.ts';
import { SUFFIXES, submitStreaming } from '../../mapreduce/streaming/submit.ts';
import { reportError, warn } from '../output.ts';
import { runJob } from './job-submit.ts';

export interface StreamingOptions extends StreamingFlags {
  jobconf?: [string, string][];
  lazyOutput?: boolean;
  background?: boolean;
  overwrite?: boolean;
  json?: boolean;
}

/** Hadoop Streaming's own exit codes. */
const EXIT = { failed: 1, badSettings: 3, notLaunched: 5 };

export async function runStreaming(
  options: StreamingOptions,
  address: ConnectOptions,
): Promise<void> {
  const { D = [], jobconf = [], background: detach, lazyOutput: skipEmpty } = options;
  const flags = { ...options, D: [...D, ...jobconf] };
  let codeOnError = EXIT.badSettings;
  try {
    const settings = settingsOf(flags);
    settings.warnings.forEach(warn);
    codeOnError = EXIT.notLaunched;
    const suffix = settings.compress && SUFFIXES[settings.compress];
    await runJob(
      address,
      { ...options, detach, suffix, skipEmpty },
      async (application, target) => {
        const id = await submitStreaming(application, flags, settings, target);
        codeOnError = EXIT.failed;
        return id;
      },
    );
  } catch (error) {
    reportError('dfs', error);
    process.exitCode = codeOnError;
  }
}
