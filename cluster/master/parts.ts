import type { Scheduler } from '../../mapreduce/scheduler/scheduler.ts';
import type { Namenode } from '../../namenode/namenode.ts';
import type { MasterStatus } from '../../protocol/masters.ts';
import type { Access } from './access.ts';
import type { EventFeed } from './event-feed.ts';
import type { Replication } from './replication/replication.ts';
import type { Roles } from './roles.ts';

/** What a master has whether it leads or not. */
export interface AnyMaster {
  roles: Roles;
  secret: string;
  /** A lone master has neither. */
  peers: string[] | undefined;
  replication: Replication | undefined;
}

/** What the dashboard and the metrics look at on the leader. */
export interface MasterParts {
  namenode: Namenode;
  scheduler: Scheduler;
  access: Access;
  feed: EventFeed;
  secret: string;
  masters(): MasterStatus[];
  /** The folder of the local cluster that the master belongs to, if it does. */
  localHome: string | undefined;
}
