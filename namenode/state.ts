import { join } from 'node:path';
import type { Logger } from 'pino';
import { commitAlone } from '../base/disk/group-commit.ts';
import { type Database, openDatabase } from '../base/disk/sqlite.ts';
import type { World } from '../base/world.ts';
import type { Tickets } from '../protocol/tickets.ts';
import { Metadata } from './metadata/metadata.ts';
import { DATABASE_FILE, MIGRATIONS } from './metadata/schema.ts';
import { Datanodes } from './replicas/datanodes.ts';

export interface StateOptions {
  dir: string;
  /** The administrator's name, if the filesystem is new. */
  initialAdmin: string;
  deadAfterMs: number;
  /** How long the trash keeps things. By default, as it last did. */
  keepRemovedMs?: number;
  tickets: Tickets;
  world: World;
  log: Logger;
}

/** The database and the replica map. The map takes seconds to build, so a follower keeps one too. */
export class NamenodeState {
  readonly db: Database;
  readonly clusterId: string;
  readonly datanodes: Datanodes;

  constructor(options: StateOptions) {
    this.db = openDatabase(join(options.dir, DATABASE_FILE), MIGRATIONS);
    const commit = commitAlone(this.db, () => {});
    const { clusterId, records, registry } = new Metadata(this.db, { ...options, commit });
    this.clusterId = clusterId;
    this.datanodes = new Datanodes({
      ...options,
      remembered: registry.nodes(),
      isDeleted: (chunk) => records.isDeleted(chunk),
      log: (fields, message) => options.log.info(fields, message),
    });
    for (const event of records.replay()) {
      const wanted = this.datanodes.replicas.get(event.chunk)?.wanted ?? 0;
      if (event.replicas > wanted) this.datanodes.chunkChanged(event);
    }
  }
}
