// Of two masters the one with the lower address dials, so the third is dialled by both others.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DATABASE_FILE } from '../../namenode/metadata/schema.ts';
import { certificateFor } from '../support/certificate.ts';
import { until } from '../support/cluster.ts';
import { Cluster } from './cluster.ts';

const WRONG_SECRET = 'not-the-secret-of-this-cluster';
const cluster = new Cluster();
beforeAll(() => cluster.start(0));
afterAll(() => cluster.close());

async function expectThirdShutOut(env: Record<string, string>, complaint: string): Promise<void> {
  await cluster.kill(2);
  cluster.startMaster(2, env);
  await until('both others complain', () =>
    [0, 1].every((side) => cluster.log(side).includes(complaint)),
  );
  expect(cluster.log(2)).not.toContain('linked to the master');
}

test("the leader's databases are given only for the secret", async () => {
  const [{ side, term }] = cluster.elections().slice(-1);
  const url = `${cluster.urls[side]}/masters/databases/${DATABASE_FILE}?term=${term}`;
  expect(await cluster.get(url)).toMatch(/^SQLite format 3/);
  expect(await cluster.get(url, WRONG_SECRET)).toContain('EACCES');
});

test('a master with another secret gets no link', async () => {
  expect(cluster.log(2)).toContain('linked to the master at https://');
  const env = { DFS_TOKEN_FILE: cluster.file('wrong-secret', WRONG_SECRET) };
  await expectThirdShutOut(env, `${cluster.urls[2]} has another secret`);
});

test('a master whose certificate is not trusted gets no link', async () => {
  const { cert, key } = certificateFor(cluster.masters[2].address);
  const env = {
    DFS_TLS_CERT: cluster.file('other-cert.pem', cert),
    DFS_TLS_KEY: cluster.file('other-key.pem', key),
  };
  await expectThirdShutOut(env, `the certificate of ${cluster.urls[2]} is not trusted`);
});
