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
export const GROUPS = `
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
`
  .trim()
  .split('\n\n')
  .map((group) => group.split('\n'));
