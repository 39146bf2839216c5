import type { Command } from 'commander';
import { counted } from '../../protocol/units.ts';
import { homeCommand } from '../arguments.ts';
import { formatTime, note, print, warn } from '../output.ts';

export function addCommands(program: Command): void {
  homeCommand(
    program,
    'restore [source...]',
    "give a stopped master the metadata from a backup file, or from nodes' folders",
    'dfs restore monday.backup',
  )
    .option('--dir <folder>', "the master's folder (default: the local cluster's)")
    .action(async (sources: string[], { dir }: { dir?: string }) => {
      const { restoreMaster } = await import('../../cluster/restore.ts');
      const { from, madeMs, files, skipped, replaced } = await restoreMaster(sources, dir);
      for (const reason of skipped) warn(reason);
      print(`Restored ${counted(files, 'file')} as of ${formatTime(madeMs)}, from ${from}`);
      if (replaced) note(`The metadata that was there is kept in ${replaced}`);
      warn(
        'any token that was revoked since then works again. Check dfs token list, and revoke it anew',
      );
      note(
        dir === undefined
          ? 'Now run dfs cluster start, and then dfs fsck'
          : "Now start the master with the nodes' secret (--token-file), and then run dfs fsck",
      );
    });
}
