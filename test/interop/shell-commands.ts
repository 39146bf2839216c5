// One session at a shell. Each line is run as `hdfs dfs LINE` on HDFS and as `dfs LINE` on Hyrax.
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import { seededBytes } from '../support/world.ts';

export const STANDARD_INPUT = 'from a pipe\n';

export function writeLocalFiles(folder: string) {
  mkdirSync(join(folder, 'tree/sub/hollow'), { recursive: true });
  const files = {
    'tree/a.txt': 'alpha\n',
    'tree/B.txt': 'beta, with no end of line',
    'tree/empty': '',
    'tree/sub/long.txt': Array.from({ length: 400 }, (_, index) => `line ${index}\n`).join(''),
    'tree/sub/mé+x.csv': '1,2\n',
    'big.bin': seededBytes(2_500_000),
    'two.gz': Buffer.concat([gzipSync('one\n'), gzipSync('two\n')]),
    'zlib.deflate': deflateSync('deflated\n'),
    gone: 'moved\n',
    dated: 'old\n',
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  utimesSync(join(folder, 'dated'), 1_000_000_000, 1_100_000_000);
}

/** The lines of a group change nothing, or nothing that the others look at, so they run together. */
function groupsOf(session: string) {
  return session
    .trim()
    .split('\n\n')
    .map((group) => group.split('\n'));
}

export const FILE_GROUPS = groupsOf(`
-mkdir /s
-mkdir -p /t/x/y /t/x /e /user/${userInfo().username}/own

-put tree /s
-copyFromLocal -t 2 big.bin two.gz zlib.deflate /t
-put - /t/x/piped
-put -p dated /t/x/y
-moveFromLocal gone /t/x
-D dfs.blocksize=1048576 -put big.bin own/blocks
-Ddfs.replication=2 -put tree/empty

-stat %y,%Y,%x,%X /t/x/y/dated

-get -p /t/x/y/dated dated-again

-chgrp -R supergroup /t/x/y/dated .

-mkdir /s
-mkdir /none/x
-mkdir -p /t/two.gz
-put two.gz /t
-put nothing /t
-put two.gz dated /t/big.bin
-ls /s/tree
-ls -R /s
-ls -h /t
-ls -C /s/tree /t/x
-ls -d /s /t/big.bin
-ls -S /t/x/y /s/tree/sub
-ls -S -r -C /s/tree/sub
-ls -r -q /s/tree
-ls /e
-ls
-ls -R ./own
-du
-find own
-ls /s/tree/*.txt /none /t/*.gz
-ls /s/*/s?b/{long,none}.*
-ls /s/*.none
-ls /t/big.bin/x
-ls -z /s
-nonsense
-cat /s/tree/a.txt /none /s/tree/B.txt /t/x/piped /t/x/gone
-cat /s
-cat
-head /s/tree/sub/long.txt
-tail /s/tree/sub/long.txt
-tail /s/tree/a.txt
-tail /s
-text /t/two.gz /t/zlib.deflate /s/tree/a.txt
-checksum /t/big.bin /s/tree/a.txt /s/tree/empty
-checksum own/blocks
-checksum /s
-du /s/tree /t
-du -s -h /s /t
-du -v -x /t/big.bin
-du /e /none
-count /s /t/big.bin
-count -q -h -v /t
-count -u -v /t
-stat %b,%F,%n,%o,%r,%g,%a,%A,%%,%z /t/big.bin /s
-stat /t/x/y/dated
-stat %n /none
-test -e /s
-test -e /none
-test -d /s
-test -d /t/big.bin
-test -f /t/big.bin
-test -s /s/tree/empty
-test -z /s/tree/empty
-test -z /t/big.bin
-test -r /s
-test -w /s
-test -f /s/tree/*
-test /s
-find /s
-find /s /t -name *.txt -print
-find /s -iname b.* -print0
-find /none
-get /s/tree back
-copyToLocal -ignoreCrc /t/big.bin /t/two.gz tree/sub/hollow
-get /s/tree/a.txt two.gz
-get /none x
-getmerge -nl /s/tree merged
-getmerge -nl -skip-empty-file /s/tree/*.txt /s/tree/empty merged-full

-cp /s/tree /t/copy
-cp -p /t/x/y/dated /e
-cp /s/tree/a.txt /s/tree/B.txt /t/x
-cp /s/tree/a.txt /s/tree/B.txt
-cp /s/tree/a.txt /s/tree/a.txt
-cp /s /s/tree
-cp /s/tree/a.txt /none/x
-cp /s/tree/a.txt /s/tree/B.txt /t/big.bin
-cp /none /t
-get -f /s/tree/a.txt zlib.deflate

-cp -f -d /s/tree/B.txt /t/x/a.txt
-mv /t/copy/a.txt /t/copy/B.txt /e
-mv /t/copy/sub /t/moved
-mv /s/tree/a.txt /s/tree/B.txt
-mv /none /e
-mv /s/tree/a.txt /none/x
-mv /s /s/tree
-put -f -d dated /t/x/piped
-appendToFile dated two.gz /t/x/log
-appendToFile - /t/x/gone
-touchz /e/zero /s/tree/empty
-touchz /s/tree/a.txt
-touchz /s
-touchz /none/x
-touch -t 20200102:030405 /e/stamped
-touch -c /e/never
-touch -t yesterday /s/tree/B.txt

-touch -m -t 20210102:030405 /e/a.txt
-touch -a -t 20190102:030405 /e/stamped
-touch -t 20220102:030405 /e/B.txt /e/zero
-truncate -w 3 /t/x/B.txt
-truncate 0 /t/x/log
-truncate 99 /s/tree/a.txt
-concat /t/x/gone /t/x/a.txt /t/x/piped
-chmod -R o-rx,g+w /t/moved
-chmod 1777 /t/copy
-chmod 999 /t
-chmod 600 /none
-chown -R ann:staff /t/x/y
-chgrp -R others /t/moved
-setrep 2 /s/tree/sub
-setrep -w 1 /s/tree/a.txt
-setrep 0 /s

-stat %y,%x,%n /e/stamped /e/zero
-ls -u /e/stamped
-ls -t -C /e
-ls -t -r -C /e/a.txt /e/stamped
-stat %u:%g /t/x/y/dated
-cat /t/x/*.txt /t/x/gone
-ls -R /t /e
-du -s /s
-rmdir /s
-rmdir --ignore-fail-on-non-empty /s
-rmdir /t/big.bin
-rm /s
-rm /none
-rm -f /none
-expunge
fsck / -list-corruptfileblocks
dfsadmin -safemode get
dfsadmin -safemode wait

-rmdir /s/tree/sub/hollow
-rm -skipTrash /t/*.gz /none /t/big.bin
-rm -R /t/x /e own

-ls -R /s /t
`);

/** Why a command for snapshots or quotas fails. A pattern takes Hadoop's words, and Hyrax's. */
export const CAUSES = {
  missing: /No such file or directory|Directory does not exist/,
  'not a folder': /Is not a directory/,
  'not snapshottable': /is not a snapshottable directory|is neither snapshottable/,
  'no such snapshot': /the snapshot (\w+ )?does not exist|Cannot find the snapshot/i,
  'name taken': /already a snapshot with the same name|The snapshot \w+ already exists/,
  'bad name': /Invalid snapshot name|a snapshot cannot be named/,
  'read-only': /Modification on a read-only snapshot is disallowed/,
  'has snapshots': /has snapshot\(s\)|is snapshottable and already has snapshots/,
  'name quota': /The NameSpace quota .* of directory \/q\/names is exceeded: quota=3 file count=4/,
  'space quota': /The DiskSpace quota of \/q\/space is exceeded: quota = 4096 B/,
};

export const SNAPSHOT_GROUPS = groupsOf(`
-mkdir -p /n/old/deep /n/from /n/same /plain /other
lsSnapshottableDir

-put tree/a.txt tree/B.txt tree/empty big.bin two.gz /n
-put tree/a.txt tree/B.txt /n/from
-put tree/a.txt /n/old/deep
-put tree/a.txt /n/same
-put tree/a.txt /plain

dfsadmin -allowSnapshot /n
dfsadmin -allowSnapshot /other
dfsadmin -allowSnapshot /none
dfsadmin -allowSnapshot /plain/a.txt
dfsadmin -disallowSnapshot /plain
dfsadmin -disallowSnapshot /none
-createSnapshot /plain one
-createSnapshot /none one
-createSnapshot /plain/a.txt one
-createSnapshot
-deleteSnapshot /plain one
-renameSnapshot /plain one two
-ls /plain/.snapshot
snapshotDiff /plain one two

dfsadmin -allowSnapshot /n
-ls /n/.snapshot

-createSnapshot /n one

snapshotDiff /n one .
-createSnapshot /n one
-createSnapshot /n a/b
-createSnapshot /n .snapshot

-put - /n/new
-mkdir -p /n/made/below
-rm -skipTrash /n/two.gz
-rm -r /n/old
-mv /n/empty /n/renamed
-appendToFile - /n/a.txt
-put -f dated /n/B.txt
-truncate -w 1000 /n/big.bin

-mv /n/from/a.txt /n/made/below
-mv /n/from/B.txt /plain

-createSnapshot /n draft

-renameSnapshot /n draft two

-chmod 700 /n/same
-setrep 2 /n/renamed
-mv /n/from /n/to
-mv /plain/a.txt /n/came
-rm /n/new

-put - /n/to/inside

snapshotDiff /n one two
snapshotDiff /n two one
snapshotDiff /n two .
snapshotDiff /n . two
snapshotDiff /n .snapshot/one .
snapshotDiff /n one one
snapshotDiff /n . one
snapshotDiff /n one none
snapshotDiff /none one two
lsSnapshottableDir
-ls /n
-ls /n/.snapshot
-ls -R /n/.snapshot/one
-ls -d /n/.snapshot/*/a.txt
-ls /n/.snapshot/none
-ls /n/same/.snapshot/one
-cat /n/.snapshot/one/a.txt /n/.snapshot/two/a.txt /n/.snapshot/one/B.txt /n/.snapshot/one/old/deep/a.txt
-cat /n/.snapshot/one/new
-checksum /n/.snapshot/one/big.bin /n/.snapshot/two/big.bin
-du -s /n/.snapshot/one
-count /n/.snapshot/one
-count -x /n
-get /n/.snapshot/one/two.gz from-snapshot.gz
-cp /n/.snapshot/one/old /plain
-cp /n/a.txt /n/.snapshot/one/copy
-put dated /n/.snapshot/one
-appendToFile dated /n/.snapshot/one/a.txt
-mkdir /n/.snapshot/one/sub
-rm /n/.snapshot/one/a.txt
-rm -r /n/.snapshot/one
-mv /n/.snapshot/one/a.txt /other
-chmod 600 /n/.snapshot/one/a.txt
-truncate 0 /n/.snapshot/one/a.txt
-rm -r -skipTrash /n
-renameSnapshot /n one two
-renameSnapshot /n none three
-renameSnapshot /n one
-deleteSnapshot /n none
-deleteSnapshot /n
dfsadmin -disallowSnapshot /n

-cat /plain/old/deep/a.txt
-deleteSnapshot /n one

-ls -C /n/.snapshot
-cat /n/.snapshot/two/new

-deleteSnapshot /n two

dfsadmin -disallowSnapshot /n

lsSnapshottableDir

-rm -r /n /plain /other

lsSnapshottableDir
`);

export const QUOTA_GROUPS = groupsOf(`
-mkdir -p /q/names/sub /q/space /q/roomy /q/free

-put tree/a.txt /q/names
-put tree/sub/long.txt /q/space
-put big.bin /q/roomy
-put tree/B.txt big.bin /q/free

dfsadmin -setQuota 3 /q/names
dfsadmin -setSpaceQuota 4k /q/space
dfsadmin -setSpaceQuota 10g /q/roomy
dfsadmin -setQuota 5 /none
dfsadmin -setQuota 5 /q/free/B.txt
dfsadmin -setQuota 0 /q/free
dfsadmin -setQuota many /q/free
dfsadmin -setQuota 5
dfsadmin -setSpaceQuota 1m /none
dfsadmin -setSpaceQuota much /q/free
dfsadmin -clrQuota /none
dfsadmin -clrSpaceQuota /q/free/B.txt

dfsadmin -setQuota 20000 /q/roomy /q
-mkdir /q/names/more
-touchz /q/names/sub/more
-put dated /q/names
-mv /q/free/B.txt /q/names
-put big.bin /q/space
-cp /q/free/big.bin /q/space/copy
-mv /q/free/big.bin /q/space
-setrep 32 /q/space/long.txt

-count -q /q/names /q/space /q/roomy /q/free /q/free/B.txt
-count -q -h -v /q /q/*
-count -u /q/*
-count -u -h -v /q/roomy
-count -q /none
-ls -R -C /q

-mv /q/names/a.txt /q/names/sub
dfsadmin -setSpaceQuota 1m /q/roomy

dfsadmin -setQuota 1 /q/names

-count -q /q/names /q/roomy
-count -q -h /q/names /q/roomy

dfsadmin -clrQuota /q/names /q/free
dfsadmin -clrSpaceQuota /q/space /q/roomy

-mkdir /q/names/more
-put big.bin /q/space

-count -q /q/*
`);
