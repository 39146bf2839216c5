export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;

// Defaults

export const DEFAULT_PORT = 9870;
export const DEFAULT_CHUNK_BYTES = 64 * MiB;
export const DEFAULT_REPLICATION = 3;
export const DEFAULT_DEAD_AFTER_MS = 30_000;
export const DEFAULT_EXECUTOR_BYTES = GiB;
export const DEFAULT_BACKUP_EVERY_MS = 60_000;
export const DEFAULT_KEEP_REMOVED_MS = 24 * 60 * 60_000;
/** What a node leaves free for logs, shuffles and other programs: this, or a tenth of a small disk. */
export const DEFAULT_RESERVE_BYTES = GiB;

// Sizes

/** A writer keeps a chunk in memory until it is acknowledged, so that it can send it again. */
export const MAX_CHUNK_BYTES = GiB;
/** A file's chunk list travels in one request. At the default chunk size this is 16 TiB. */
export const MAX_CHUNKS_PER_FILE = 2 ** 18;
export const MAX_REPLICATION = 32;
/** Of one folder, as in HDFS. */
export const MAX_SNAPSHOTS = 65_536;
/** What local filesystems allow, so that whatever is stored can be fetched. */
export const MAX_NAME_BYTES = 255;
export const MAX_PATH_BYTES = 8000;
export const MAX_PATH_DEPTH = 1000;
/** A request's URL and headers. A WebHDFS rename has two paths, and escaping can triple each. */
export const MAX_HEADER_BYTES = 64 * KiB;
/** Requests are parsed whole, on the master's only thread. */
export const MAX_REQUEST_BYTES = 32 * MiB;
/** Entries in one page of a listing, and items in one batched call. */
export const MAX_BATCH = 1000;
/** Rows read or deleted in one go by work that may be of any size, so that others get their turn. */
export const ROWS_PER_STEP = 2000;
/** Calls that share one request. Their answers are all in memory at once. */
export const MAX_SHARED_CALLS = 32;
/** Bytes moved in one read or write. Much less, and the cost of each call shows. */
export const IO_BYTES = MiB;
/** The master keeps every task of a job in memory. */
export const MAX_TASKS_PER_STAGE = 200_000;
/** One piece of a job's code, one broadcast value, or one partition given to `parallelize`. */
export const MAX_BLOB_BYTES = GiB;
/** The archives of npm packages that a node keeps for later applications. */
export const PACKAGE_CACHE_BYTES = 2 * GiB;
/** What the tasks of one job may print and have it kept. */
export const MAX_JOB_LOG_BYTES = 4 * MiB;
/** Finished jobs that the master remembers, counted apart for submitted jobs and for actions. */
export const JOB_HISTORY = 1000;
/** The current delegation tokens of one user. */
export const MAX_DELEGATIONS = 1000;
/** A delegation token's renewer, kind or service, each of which its maker chooses. */
export const MAX_DELEGATION_FIELD_BYTES = 1000;

// Times

export const HEARTBEAT_MS = 500;
/** A node that is silent this long is suspect: reads avoid it and its tasks run again. */
export const SUSPECT_AFTER_MS = 3000;
/** How long a starting master waits for the nodes that it knows to report their chunks. */
export const SAFE_MODE_MS = 10_000;
/** A transfer that makes no progress for this long is given up for another node. */
export const TRANSFER_IDLE_MS = 10_000;
/** How long a client that has lost the master waits for it to return. */
export const MASTER_RETRY_MS = 60_000;
/** How long a new client waits for masters that have no leader. */
export const ELECTION_WAIT_MS = 10_000;
/** A writer that is silent this long has its uncommitted chunks reclaimed. */
export const LEASE_MS = 120_000;
/** A ticket is used at once. It lasts this long for the sake of clocks that differ. */
export const TICKET_MS = 10 * 60_000;
/** How far a node's clock may be from the master's. It leaves each ticket half of its life. */
export const MAX_CLOCK_SKEW_MS = TICKET_MS / 2;
/** How long the answer to a change is kept for a resend. Well above the client's retry time. */
export const REQUEST_MEMORY_MS = 10 * 60_000;
/** A node that is away longer than this sets deleted chunks aside instead of removing them. */
export const TOMBSTONE_MS = 30 * 24 * 60 * 60_000;
/** How long a reader that opened a file before a merge is sent on to the merged chunk. */
export const MERGED_MS = 7 * 24 * 60 * 60_000;
/** How long a WebHDFS redirect serves a reader or an appender, who comes back to it again and again. */
export const REDIRECT_MS = 24 * 60 * 60_000;
/** A WebHDFS client may keep a file open this long between bytes, as Spark does while it computes. */
export const OPEN_FILE_IDLE_MS = 60 * 60_000;
/** A delegation token lasts a day from its last renewal, and a week in all, as in Hadoop. */
export const DELEGATION_MS = { renewed: 24 * 60 * 60_000, total: 7 * 24 * 60 * 60_000 };
/** The latest time that a file may be given: the end of the year 9999. */
export const MAX_TIME_MS = 253_402_300_799_999;
