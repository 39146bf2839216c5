import type { Command } from 'commander';
import { homeCommand } from '../arguments.ts';
import { print, warn } from '../output.ts';
import { intendedCluster } from './cluster.ts';

export function addCommands(program: Command): void {
  const group = program
    .command('chaos')
    .description('break the local cluster, to watch it recover');

  homeCommand(
    group,
    'kill <node>',
    'end a node, or "master", as kill -9 does',
    'dfs chaos kill node-2',
  ).action(async (name: string) => {
    const wasRunning = await (await intendedCluster()).kill(name);
    print(
      wasRunning
        ? `Killed ${name}. dfs chaos restart ${name} brings it back`
        : `${name} was not running`,
    );
  });

  homeCommand(
    group,
    'restart <node>',
    'start a node, or "master", again; kills it first if it runs',
    'dfs chaos restart node-2',
  ).action(async (name: string) => {
    await (await intendedCluster()).restart(name);
    print(`${name} is running again`);
  });

  homeCommand(
    group,
    'pause <node>',
    'freeze a node, or "master", so that it answers nobody',
    'dfs chaos pause node-2',
  ).action(async (name: string) => {
    (await intendedCluster()).pause(name);
    print(`Paused ${name}. dfs chaos resume ${name} wakes it`);
  });

  homeCommand(
    group,
    'resume <node>',
    'undo a pause or a slowing',
    'dfs chaos resume node-2',
  ).action(async (name: string) => {
    (await intendedCluster()).resume(name);
    print(`${name} is running again`);
  });

  homeCommand(
    group,
    'slow <node>',
    'let a node and its tasks run only a tenth of the time',
    'dfs chaos slow node-2',
  ).action(async (name: string) => {
    await (await intendedCluster()).slow(name);
    print(`Slowed ${name}. dfs chaos resume ${name} ends that`);
  });

  homeCommand(
    group,
    'wipe <node>',
    'delete all that a node holds, and start it again empty',
    'dfs chaos wipe node-2',
  ).action(async (name: string) => {
    await (await intendedCluster()).wipe(name);
    print(`Wiped ${name}, which is running again. dfs fsck shows its chunks being copied back`);
  });

  homeCommand(
    group,
    'corrupt <path>',
    "flip a bit in one replica of a file's first chunk",
    'dfs chaos corrupt /books/moby.txt',
  ).action(async (given: string) => {
    const cluster = await intendedCluster();
    const client = new (await import('../../client/client.ts')).Client(cluster.endpoint);
    const { corruptFile } = await import('../../cluster/local/faults.ts');
    const path = await client.resolve(given);
    const { chunk, node, intactLeft } = await corruptFile(client, path, (id) => cluster.dirOf(id));
    print(`Flipped a bit in chunk ${chunk} on ${node}. A read or the scrubber will find it`);
    if (intactLeft === 0) warn('that was its last intact replica, so the chunk is lost');
  });
}
