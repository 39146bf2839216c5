import type { Command } from 'commander';
import { localCommand } from './arguments.ts';
import { localCluster } from './cluster.ts';
import { print } from './output.ts';

export function addChaosCommands(program: Command): void {
  const group = program
    .command('chaos')
    .description('break the local cluster, to watch it recover');

  localCommand(
    group,
    'kill <node>',
    'end a node, or "master", as kill -9 does',
    'dfs chaos kill node-2',
  ).action(async (name: string) => {
    const wasRunning = await (await localCluster()).kill(name);
    print(
      wasRunning
        ? `Killed ${name}. dfs chaos restart ${name} brings it back`
        : `${name} was not running`,
    );
  });

  localCommand(
    group,
    'restart <node>',
    'start a node, or "master", again; kills it first if it runs',
    'dfs chaos restart node-2',
  ).action(async (name: string) => {
    await (await localCluster()).restart(name);
    print(`${name} is running again`);
  });

  localCommand(
    group,
    'pause <node>',
    'freeze a node, or "master", so that it answers nobody',
    'dfs chaos pause node-2',
  ).action(async (name: string) => {
    (await localCluster()).pause(name);
    print(`Paused ${name}. dfs chaos resume ${name} wakes it`);
  });

  localCommand(group, 'resume <node>', 'wake a paused node', 'dfs chaos resume node-2').action(
    async (name: string) => {
      (await localCluster()).resume(name);
      print(`${name} is running again`);
    },
  );
}
