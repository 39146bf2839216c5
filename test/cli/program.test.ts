import { expect, test } from 'vitest';
import { programFor } from '../../cli/program.ts';

test('each command, by any of its names, is loaded without most of the others', async () => {
  const { commands } = await programFor();
  for (const name of commands.flatMap((command) => [command.name(), ...command.aliases()])) {
    const loaded = (await programFor(['--url', 'http://127.0.0.1:1', `-${name}`])).commands;
    expect(loaded.flatMap((command) => [command.name(), ...command.aliases()])).toContain(name);
    expect(loaded.length, name).toBeLessThanOrEqual(5);
  }
});
