// The entry point of a local cluster's processes. Their settings come as a message, which keeps
// the secret out of the process list.
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { messageOf } from '../../protocol/errors.ts';
import { createLog, type Service, stopOnSignals } from '../server/service.ts';
import type { DaemonConfig, DaemonReport } from './launch.ts';

const OWNER_CHECK_MS = 500;

const tell = (report: DaemonReport): Promise<unknown> =>
  new Promise((resolve) => (process.connected ? process.send?.(report, resolve) : resolve(null)));

// A failure to load is told below, when the same import fails again.
(process.argv[2] === 'master' ? import('../master/master.ts') : import('../node/node.ts')).catch(
  () => {},
);

const [config] = (await once(process, 'message')) as [DaemonConfig];
const log = createLog(config.logPath);
let service: Service | undefined;

const { temporary } = config;
if (temporary) {
  const end = (): void => {
    try {
      service?.stop();
      // Each process tries, since any of them may be the last one that is still writing.
      rmSync(temporary.home, { recursive: true, force: true, maxRetries: 3 });
    } finally {
      process.exit(0);
    }
  };
  // The channel closes when the owner ends, even by kill -9, and then its daemons remove the mark.
  if (!temporary.isOwned) setInterval(() => existsSync(temporary.mark) || end(), OWNER_CHECK_MS);
  else if (process.connected) process.on('disconnect', end);
  else end();
}

try {
  service =
    config.role === 'master'
      ? await (await import('../master/master.ts')).startMaster(config.options, log)
      : await (await import('../node/node.ts')).startNode(config.options, log);
  stopOnSignals(service, log);
  await tell({ url: service.url });
  await service.failed;
} catch (error) {
  log.fatal({ err: error }, 'cannot run');
  await tell({ error: messageOf(error) });
  process.exit(1);
}
