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
];
