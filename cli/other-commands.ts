import type { Command } from 'commander';
import { addAttributeCommands } from './attributes.ts';
import { addBackupCommands } from './backup.ts';
import { addChaosCommands } from './chaos.ts';
import { addEditCommands } from './edits.ts';
import { addFsckCommand } from './fsck.ts';
import { addInspectionCommands } from './inspection.ts';
import { addMaintenanceCommands } from './maintenance.ts';
import { addReportCommand } from './report.ts';
import { addTokenCommands } from './token.ts';

/** All but the commands that program.ts always loads. */
export function addOtherCommands(program: Command): void {
  program.commandsGroup('Files:');
  addInspectionCommands(program);
  addEditCommands(program);
  addAttributeCommands(program);
  addFsckCommand(program);
  program.commandsGroup('Clusters:');
  addChaosCommands(program);
  program.commandsGroup('Administration:');
  addReportCommand(program);
  addMaintenanceCommands(program);
  addBackupCommands(program);
  addTokenCommands(program);
}
