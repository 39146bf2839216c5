import type { Command } from 'commander';
import { counted } from '../../base/units.ts';
import { homeCommand } from '../arguments.ts';
import { serverOption } from '../clusters/server-options.ts';
import { formatTime, note, print, warn } from '../output.ts';

export function addCommands(program: Command): void {
  homeCommand(
    program,
    'restore [source...]',
    "give a stopped master the metadata from a backup file, or from nodes' folders",
    'dfs restore monday.backup',
  )
    .addOption(serverOption('--dir <folder>', "the master's folder (default: the local cluster's)"))
    .action(async (sources: string[], options: { dir?: string }) => {
      const given = options.dir || undefined;
      const { restoreMaster } = await import('../../cluster/restore.ts');
      const restored = await restoreMaster(sources, given);
      const { dir, from, madeMs, files, skipped, replaced, revoked, revokedUntilMs } = restored;
      for (const reason of skipped) warn(reason);
      print(
        `Restored ${counted(files, 'file')} as of ${formatTime(madeMs)}, from ${from} into ${dir}`,
      );
      if (replaced) note(`The metadata that was there is kept in ${replaced}`);
      for (const { id, user } of revoked) note(`The token ${id} of ${user} stays revoked`);
      warn(
        `revocations are known up to ${formatTime(revokedUntilMs)}, and any token that was revoked since then works again. Check dfs token list, and revoke it anew`,
      );
      note(
        given === undefined
          ? 'Now run dfs cluster start, and then dfs fsck'
          : "Now start the master with --token-file and a copy of the nodes' secret, or they will stop. Then run dfs fsck",
      );
    });
}
