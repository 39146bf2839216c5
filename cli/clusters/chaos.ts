import type { Command } from 'commander';
import type { LocalCluster } from '../../cluster/local/local-cluster.ts';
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
  ).action(async (given: string) => {
    const [cluster, name] = await target(given);
    const wasRunning = await cluster.kill(name);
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
  ).action(async (given: string) => {
    const cluster = await intendedCluster();
    // After dfs chaos kill master, it is the one that was killed that is meant.
    const down =
      given === 'master' ? cluster.masterNames.filter((name) => !cluster.isRunning(name)) : [];
    for (const name of down.length > 0 ? down : [await cluster.resolve(given)]) {
      await cluster.restart(name);
      print(`${name} is running again`);
    }
  });

  homeCommand(
    group,
    'pause <node>',
    'freeze a node, or "master", so that it answers nobody',
    'dfs chaos pause node-2',
  ).action(async (given: string) => {
    const [cluster, name] = await target(given);
    cluster.pause(name);
    print(`Paused ${name}. dfs chaos resume ${name} wakes it`);
  });

  homeCommand(
    group,
    'resume <node>',
    'undo a pause or a slowing',
    'dfs chaos resume node-2',
  ).action(async (given: string) => {
    const cluster = await intendedCluster();
    // A paused master no longer leads, and may keep the others from electing one.
    const names =
      given === 'master' ? cluster.masterNames.filter((name) => cluster.isRunning(name)) : [];
    for (const name of names.length > 0 ? names : [given]) cluster.resume(name);
    print(`${given} is running again`);
  });

  homeCommand(
    group,
    'slow <node>',
    'let a node and its tasks run only a tenth of the time',
    'dfs chaos slow node-2',
  ).action(async (given: string) => {
    const [cluster, name] = await target(given);
    await cluster.slow(name);
    print(`Slowed ${name}. dfs chaos resume ${name} ends that`);
  });

  homeCommand(
    group,
    'wipe <node>',
    'delete all that a node, or one of three masters, holds, and start it again empty',
    'dfs chaos wipe node-2',
  ).action(async (given: string) => {
    const [cluster, name] = await target(given);
    await cluster.wipe(name);
    const isMaster = cluster.masterNames.includes(name);
    const next = isMaster
      ? 'It catches up once both of the others are up'
      : 'dfs fsck shows its chunks being copied back';
    print(`Wiped ${name}, which is running again. ${next}`);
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

async function target(given: string): Promise<[LocalCluster, name: string]> {
  const cluster = await intendedCluster();
  return [cluster, await cluster.resolve(given)];
}
