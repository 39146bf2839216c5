import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { LogFile } from './log-file.ts';

/** A master or a node that is running. */
export interface Service {
  url: string;
  /** Rejects if it cannot go on. */
  failed?: Promise<never>;
  /** The process must exit straight afterwards. */
  stop(): void;
}

/** Lines of JSON, in a file that is rotated or else on standard error. */
export function createLog(path?: string): Logger {
  return pino(
    { base: undefined, timestamp: stdTimeFunctions.isoTime },
    path ? new LogFile(path) : destination({ dest: 2, sync: true }),
  );
}

/** Ends the process on SIGTERM or SIGINT. Nothing needs draining, since any stop may be a crash. */
export function stopOnSignals(service: Service, log: Logger): void {
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.on(signal, () => {
      service.stop();
      log.info(`stopped by ${signal}`);
      process.exit(0);
    });
  }
}
