import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import type { Logger } from 'pino';
import { BACKUP_ROUTE } from '../../base/disk/backup-file.ts';
import { VersionedFile } from '../../base/disk/durable-file.ts';
import { send } from '../../base/http/http-client.ts';
import { type ListenOptions, listen, serve } from '../../base/http/http-server.ts';
import { VERSION } from '../../base/package.ts';
import { BackupStore } from '../../datanode/backup-store.ts';
import { Datanode } from '../../datanode/datanode.ts';
import { realDisk } from '../../datanode/disk.ts';
import { chunkRoutes } from '../../datanode/routes.ts';
import { outputRoutes } from '../../mapreduce/worker/routes.ts';
import { Worker } from '../../mapreduce/worker/worker.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { NodeId } from '../../protocol/storage.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { occupy } from '../folder-lock.ts';
import { PROTOCOL } from '../server/handshake.ts';
import type { Service } from '../server/service.ts';
import { webhdfsAtNode, webhdfsErrors } from '../server/webhdfs.ts';
import { identityRoutes } from './identity.ts';
import { Masters } from './masters.ts';
import { monitoringAtNode } from './monitoring.ts';

export interface NodeOptions extends ListenOptions {
  dir: string;
  /** The name for a folder that has none yet. By default, the host's and a few random digits. */
  id?: NodeId;
  /** Of one master, or of several with commas between. */
  masterUrl: string;
  secret: string;
  rack: string;
  slots: number;
  executorBytes: number;
  /** The disk space that chunks may not take. */
  reserveBytes?: number;
}

/** A node: a datanode and a worker, behind one port and on one link to each master. */
export async function startNode(options: NodeOptions, log: Logger): Promise<Service> {
  // Buffers pour through this small heap, and V8 would start to mark all of it for every 20 MB.
  setFlagsFromString('--no-incremental-marking');
  const { masterUrl, secret, rack, slots } = options;
  const dir = resolve(options.dir);
  if (options.tls && !masterUrl.startsWith('https:')) {
    throw new HyraxError('EINVAL', 'with a certificate, --namenode must start with https://');
  }
  const listener = await listen(options);
  const { url } = listener;
  occupy(dir, url, listener.port);
  const identityFile = new VersionedFile<{ id: NodeId; clusterId?: string }>(
    join(dir, 'node.json'),
    1,
  );
  const identity = identityFile.read() ?? {
    id: options.id ?? `${hostname().split('.')[0]}-${randomBytes(3).toString('hex')}`,
  };
  const { id } = identity;

  const tickets = new Tickets(secret);
  const datanode = new Datanode({ dir, disk: realDisk, reserveBytes: options.reserveBytes }, log);
  const backups = new BackupStore(dir, () =>
    send(masters.leaderUrl, { method: 'GET', path: BACKUP_ROUTE, token: secret }),
  );
  const masterUrls = (): string => masters.urls;
  const node = { id, chunksDir: datanode.store.chunksDir };
  const worker = new Worker({ ...options, masterUrls, dir, node, log });
  const info = { id, url, rack, pid: process.pid, dir };
  const masters: Masters = new Masters({
    dir,
    urls: masterUrl.split(','),
    secret,
    log,
    hello: () => ({
      protocol: PROTOCOL,
      version: VERSION,
      clusterId: identity.clusterId,
      info,
      slots,
      clockMs: Date.now(),
    }),
    onLinked: (link, { clusterId, self }, isLeading) => {
      // Before any chunk arrives, so that no other cluster's master can ever command this folder.
      if (identity.clusterId === undefined)
        identityFile.write(Object.assign(identity, { clusterId }));
      datanode.attach(link.channel('storage'), isLeading);
      log.info({ url, dir }, `${id} has joined ${self}`);
    },
    onLeader: (link, channels) => {
      datanode.greetLeader();
      backups.attach(link.channel(channels.backups));
      worker.attach(link.channel(channels.work));
    },
  });

  const routes = [
    chunkRoutes(datanode.store, id, tickets, log),
    outputRoutes(worker.scratchDir, tickets),
    webhdfsAtNode({ tickets, masterUrls, node }),
    ...monitoringAtNode({ datanode, masterUrl: () => masters.leaderUrl, secret }),
    identityRoutes(id, url, masterUrl),
    webhdfsErrors(listener, log),
  ];
  serve(listener, routes, log);
  await datanode.start();
  return {
    url,
    failed: masters.keepLinked(),
    stop: () => {
      masters.close();
      worker.stop();
    },
  };
}
