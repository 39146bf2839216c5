// The entry point of a local cluster's processes. Their settings come as a message, which keeps
// the secret out of the process list.
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { messageOf } from '../protocol/errors.ts';
import type { DaemonOrder, DaemonReport } from './launch.ts';
import { createLog, type Service, stopOnSignals } from './service.ts';

const log = createLog();
const tell = (report: DaemonReport): Promise<unknown> =>
  new Promise((resolve) => (process.connected ? process.send?.(report, resolve) : resolve(null)));

const [order] = (await once(process, 'message')) as [DaemonOrder];
let service: Service | undefined;

const { temporaryHome } = order;
if (temporaryHome !== undefined) {
  // The channel closes when the owner ends, even by kill -9.
  process.on('disconnect', () => {
    try {
      service?.stop();
      // Each process tries, since any of them may be the last one that is still writing.
      rmSync(temporaryHome, { recursive: true, force: true, maxRetries: 3 });
    } finally {
      process.exit(0);
    }
  });
  if (!process.connected) process.emit('disconnect');
}

try {
  service =
    order.role === 'master'
      ? await (await import('./master.ts')).startMaster(order.options, log)
      : await (await import('./node.ts')).startNode(order.options, log);
  stopOnSignals(service);
  await tell({ url: service.url });
  await service.failed;
} catch (error) {
  log.fatal({ err: error }, 'cannot run');
  await tell({ error: messageOf(error) });
  process.exit(1);
}
