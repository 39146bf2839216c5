import { afterAll, expect, test } from 'vitest';
import { Scope } from '../../bench/harness/scope.ts';
import { MiB } from '../../protocol/limits.ts';
import { TestCluster } from '../support/cluster.ts';
import { startHaClient } from './hadoop-client.ts';

const TIMES = 500_000;
const cluster = await TestCluster.start({ masters: 3, chunkSize: MiB });
afterAll(() => cluster.stop());

test("Hadoop's client, with a nameservice of the three, writes and reads through kills of the leader", () =>
  Scope.during(async (scope) => {
    const { token } = (await cluster.user('ann')).master.endpoint;
    const { masters } = await cluster.client.namenode('cluster', {});
    const query = `op=GETDELEGATIONTOKEN&service=ha-webhdfs:hyrax&delegation=${token}`;
    const reply = await fetch(`${cluster.client.master.url}/webhdfs/v1?${query}`);
    const { Token } = (await reply.json()) as { Token: { urlString: string } };
    // The leader comes last, so that the client meets both standbys first.
    const urls = masters
      .toSorted((a, b) => Number(a.role === 'leader') - Number(b.role === 'leader'))
      .map(({ url }) => url);
    const java = await startHaClient(scope, urls, Token.urlString);
    const killLeader = async () => {
      const name = await cluster.local.resolve('master');
      await cluster.local.kill(name);
      return name;
    };

    await java.ask('create', '/user/ann/a');
    await java.ask('write', 'before ', `${TIMES}`);
    const first = await killLeader();
    await java.ask('write', 'after ', `${TIMES}`);
    await java.ask('close');
    const text = 'before '.repeat(TIMES) + 'after '.repeat(TIMES);
    expect((await java.ask('read', '/user/ann/a')) === text).toBe(true);

    await cluster.local.restart(first);
    await killLeader();
    expect(await java.ask('rename', '/user/ann/a', '/user/ann/b')).toBe('true');
    await java.ask('append', '/user/ann/b');
    await java.ask('write', 'end', '1');
    await java.ask('close');
    expect((await java.ask('read', '/user/ann/b')) === `${text}end`).toBe(true);
    expect(`${await cluster.read('/user/ann/b')}` === `${text}end`).toBe(true);
  }));
