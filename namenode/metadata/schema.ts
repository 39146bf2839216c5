export const DATABASE_FILE = 'namenode.db';

/** One entry for each format version of the namenode's database. Never change a released one. */
export const MIGRATIONS = [
  `
  CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;

  CREATE TABLE inodes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    parent INTEGER NOT NULL,
    name TEXT NOT NULL,
    type TEXT NOT NULL,
    size INTEGER NOT NULL,
    replication INTEGER NOT NULL,
    chunkSize INTEGER NOT NULL,
    owner TEXT NOT NULL,
    "group" TEXT NOT NULL,
    mode INTEGER NOT NULL,
    modifiedMs INTEGER NOT NULL,
    accessedMs INTEGER,
    UNIQUE (parent, name)
  ) STRICT;
  CREATE INDEX folders ON inodes (parent) WHERE type = 'directory';

  -- A chunk is in exactly one of these three tables, and only ever moves down them.
  CREATE TABLE staged (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    lease TEXT NOT NULL,
    size INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    replication INTEGER NOT NULL
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX staged_by_lease ON staged (owner, lease);
  CREATE TABLE chunks (
    file INTEGER NOT NULL,
    position INTEGER NOT NULL,
    id TEXT NOT NULL UNIQUE,
    size INTEGER NOT NULL,
    PRIMARY KEY (file, position)
  ) STRICT, WITHOUT ROWID;
  CREATE TABLE tombstones (id TEXT PRIMARY KEY, deletedMs INTEGER NOT NULL) STRICT, WITHOUT ROWID;
  CREATE INDEX tombstones_by_age ON tombstones (deletedMs);

  CREATE TABLE nodes (id TEXT PRIMARY KEY, info TEXT NOT NULL, membership TEXT NOT NULL) STRICT;

  CREATE TABLE tokens (hash TEXT PRIMARY KEY, id TEXT NOT NULL UNIQUE, info TEXT NOT NULL) STRICT;
  CREATE TABLE delegations (hash TEXT PRIMARY KEY, info TEXT NOT NULL, expiresMs INTEGER NOT NULL) STRICT;

  CREATE TABLE requests (id TEXT PRIMARY KEY, result TEXT NOT NULL, doneMs INTEGER NOT NULL) STRICT;
  CREATE INDEX requests_by_age ON requests (doneMs);
  `,
  `
  ALTER TABLE inodes ADD COLUMN truncations INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE inodes ADD COLUMN origin INTEGER;

  -- Snapshots and the trash share chunks with files, so an id is no longer unique here.
  ALTER TABLE chunks RENAME TO unshared_chunks;
  CREATE TABLE chunks (
    file INTEGER NOT NULL,
    position INTEGER NOT NULL,
    id TEXT NOT NULL,
    size INTEGER NOT NULL,
    PRIMARY KEY (file, position)
  ) STRICT, WITHOUT ROWID;
  INSERT INTO chunks SELECT * FROM unshared_chunks ORDER BY file, position;
  DROP TABLE unshared_chunks;
  CREATE INDEX chunks_by_id ON chunks (id);

  CREATE TABLE merged (
    id TEXT NOT NULL,
    target TEXT NOT NULL,
    offset INTEGER NOT NULL,
    mergedMs INTEGER NOT NULL,
    PRIMARY KEY (id, target)
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX merged_by_age ON merged (mergedMs);

  CREATE TABLE trash (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    inode INTEGER NOT NULL,
    path TEXT NOT NULL,
    user TEXT,
    removedMs INTEGER NOT NULL
  ) STRICT;
  CREATE INDEX trash_by_path ON trash (path);
  CREATE INDEX trash_by_age ON trash (removedMs);

  CREATE TABLE usage (
    folder INTEGER PRIMARY KEY,
    names INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    space INTEGER NOT NULL,
    nameQuota INTEGER,
    spaceQuota INTEGER
  ) STRICT;
  WITH RECURSIVE held (folder, names, bytes, space) AS (
    SELECT parent, count(*), sum(size), sum(size * replication) FROM inodes GROUP BY parent
    UNION ALL SELECT parent, names, bytes, space FROM held JOIN inodes ON id = folder
  )
  INSERT INTO usage SELECT folder, sum(names), sum(bytes), sum(space), NULL, NULL FROM (
    SELECT * FROM held WHERE folder > 0
    UNION ALL SELECT id, 1, 0, 0 FROM inodes WHERE type = 'directory'
  ) GROUP BY folder;
  -- The trash is counted as a folder is.
  INSERT INTO usage VALUES (-2, 0, 0, 0, NULL, NULL);

  -- With three masters, the last entry of the log that this database holds.
  CREATE TABLE applied (position INTEGER NOT NULL) STRICT;
  INSERT INTO applied VALUES (0);
  `,
];
