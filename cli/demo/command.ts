import type { Command } from 'commander';
import { plainCommand } from '../arguments.ts';

export function addCommands(program: Command): void {
  plainCommand(
    program,
    'demo [scenario]',
    'watch a temporary cluster come through a failure; with no name, list them',
    'dfs demo kill-node --step',
  )
    .option('--step', 'wait for Enter between steps, to follow on the dashboard')
    .action(async (name: string | undefined, { step }: { step?: boolean }, command: Command) => {
      const { SCENARIOS, listScenarios, runScenario } = await import('./catalogue.ts');
      if (name === undefined) return listScenarios();
      const scenario = SCENARIOS.get(name);
      if (scenario) return runScenario(scenario, step === true);
      command.error(
        `error: there is no demo "${name}". There are ${[...SCENARIOS.keys()].join(', ')}`,
      );
    });
}
