// Every flag of a server can also come from the environment: --dead-after from DFS_DEAD_AFTER.
import { type Command, Option } from 'commander';

const YES = /^(true|yes|on|1)$/i;
const NO = /^(false|no|off|0)$/i;

export function serverOption(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`DFS_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

/**
 * Commander takes any variable that is set as given, and so `DFS_TRUST_USER_NAME=false` for yes.
 * To be called before the command's options are read.
 */
export function normalizeEnvironment(command: Command): void {
  for (const option of command.options) {
    const { envVar = '' } = option;
    const value = process.env[envVar];
    if (value === undefined) continue;
    if (value === '' || (option.isBoolean() && NO.test(value))) delete process.env[envVar];
    else if (option.isBoolean() && !YES.test(value))
      command.error(`error: ${envVar} must be true or false, and is '${value}'`);
  }
}
