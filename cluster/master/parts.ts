import type { Scheduler } from '../../mapreduce/scheduler/scheduler.ts';
import type { Namenode } from '../../namenode/namenode.ts';
import type { Access } from './access.ts';
import type { EventFeed } from './event-feed.ts';

/** What the dashboard and the metrics look at. */
export interface MasterParts {
  namenode: Namenode;
  scheduler: Scheduler;
  access: Access;
  feed: EventFeed;
  secret: string;
  /** The folder of the local cluster that the master belongs to, if it does. */
  localHome: string | undefined;
}
