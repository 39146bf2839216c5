import { destination, type Logger, pino, stdTimeFunctions } from 'pino';

/** A master or a node that is running. */
export interface Service {
  url: string;
  /** Rejects if it cannot go on. */
  failed?: Promise<never>;
  /** The process must exit straight afterwards. */
  stop(): void;
}

/** Lines of JSON on standard error. */
export function createLog(): Logger {
  return pino(
    { base: undefined, timestamp: stdTimeFunctions.isoTime },
    destination({ dest: 2, sync: true }),
  );
}

/** Makes a service the life of this process. Nothing needs draining, since any stop may be a crash. */
export function stopOnSignals(service: Service): void {
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.on(signal, () => {
      service.stop();
      process.exit(0);
    });
  }
}
