// What docker-compose.yml and the Dockerfile declare, run with no Docker engine. Each service gets a
// network namespace, its volumes and its user, and a host reaches them only by the published ports.
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { TEXT, wordCountOf } from '../jobs/files.ts';
import { DFS, until } from '../support/cluster.ts';
import { Network } from './hosts.ts';

const NODE_UID = 1000;
const network = new Network();
afterAll(() => network.close());
chmodSync(network.dir, 0o755);

const { services } = parse(
  execFileSync('docker-compose', ['config'], { cwd: PACKAGE_ROOT, encoding: 'utf8' }),
);
const image = readFileSync(join(PACKAGE_ROOT, 'Dockerfile'), 'utf8')
  .split(/^FROM /m)
  .at(-1);
const declared = (word: string) => new RegExp(`^${word} (.*)$`, 'm').exec(image)[1];

function folder(name: string) {
  const path = join(network.dir, name);
  mkdirSync(path, { recursive: true });
  chownSync(path, NODE_UID, NODE_UID);
  return path;
}

/** The image's own paths lie under a folder of ours, since they cannot be made on this machine. */
const root = folder('image');
const inImage = (path: string) => (path.startsWith('/') ? root + path : path);
mkdirSync(inImage('/bin'));
symlinkSync(inImage('/opt/hyrax/dist/cli/main.js'), inImage('/bin/dfs'));

function launchOf({ environment, volumes }) {
  const variables = [
    ...declared('ENV')
      .split(' ')
      .map((each) => each.split('=')),
    ...Object.entries(environment),
  ];
  const mounts = volumes.map((volume) => {
    const [name, target, mode] = volume.split(':');
    return [folder(`image${target}`), folder(name), mode === 'ro'];
  });
  return {
    env: {
      ...Object.fromEntries(variables.map(([name, value]) => [name, inImage(value)])),
      PATH: `${inImage('/bin')}:${process.env.PATH}`,
    },
    mounts: [...mounts, [folder('image/opt/hyrax'), PACKAGE_ROOT, true]],
    uid: NODE_UID,
    cwd: root,
  };
}

const RELAY = `
  const { connect, createServer } = require('node:net');
  const [address, port, target, targetPort] = process.argv.slice(1);
  createServer((near) => {
    const far = connect(Number(targetPort), target);
    for (const [from, to] of [[near, far], [far, near]]) from.on('error', () => to.destroy()).pipe(to);
  }).listen(Number(port), address, () => console.log('listening'));`;

function portsOf({ ports }) {
  return ports.map((port) => port.replace('/tcp', '').split(':'));
}

test('every service has a volume and a health check, is not root, and is published on loopback only', () => {
  expect([Object.keys(services).length, declared('USER')]).toEqual([4, 'node']);
  for (const service of Object.values(services)) {
    expect(portsOf(service).map(([address]) => address)).toEqual(['127.0.0.1']);
    expect([service.volumes[0], service.healthcheck.test[0]]).toEqual([
      expect.stringContaining(':/data'),
      'CMD',
    ]);
  }
});

test('files, jobs and WebHDFS work from a host that knows no container by name, also after a restart', async () => {
  const host = network.add('host');
  const names = Object.keys(services).sort(
    (a, b) => Number('depends_on' in services[a]) - Number('depends_on' in services[b]),
  );
  const containers = names.map((name) => ({ ...services[name], name, machine: network.add(name) }));
  const known = containers.flatMap(({ name, networks, machine }) =>
    [name, ...(networks?.default?.aliases ?? [])].map((each) => [each, machine]),
  );
  for (const container of containers) {
    container.machine.know(known);
    for (const [address, port, inner] of portsOf(container)) {
      const { output } = host.start([
        process.execPath,
        '--eval',
        RELAY,
        address,
        port,
        container.machine.address,
        inner,
      ]);
      await until('its port is published', () => output.stdout);
    }
  }
  async function up() {
    const running = [];
    for (const container of containers) {
      const { machine, command, healthcheck, name } = container;
      const server = machine.start(
        [...JSON.parse(declared('ENTRYPOINT')), ...command],
        launchOf(container),
      );
      running.push(server);
      await until(`${name} is healthy`, async () => {
        if (server.child.exitCode !== null) throw new Error(server.output.stderr);
        return (
          (await machine.start(healthcheck.test.slice(1), launchOf(container)).ended).code === 0
        );
      });
    }
    return running;
  }

  const running = await up();
  const secret = (
    await containers[0].machine.ok(['cat', inImage('/secret/secret')], launchOf(containers[0]))
  ).trim();
  const env = { DFS_URL: 'http://127.0.0.1:9870', DFS_TOKEN: secret };
  const dfs = (command: string, input?: string) =>
    host.ok([process.execPath, DFS, ...command.split(' ')], { env, input });
  const long = TEXT.repeat(50);
  await dfs('put - /text', long);
  expect((await dfs('cat /text')) === long).toBe(true);
  expect(JSON.parse(await dfs('fsck --json'))).toMatchObject({ healthy: true, underReplicated: 0 });
  await dfs('job submit wordcount --input /text --output /counts --reducers 3');
  // A result this large is fetched from the node that made it.
  expect(await dfs('shell', "(await sc.textFile('/text').collect()).length\n")).toBe(
    `${long.split('\n').length - 1}\n`,
  );
  const opening = `fetch('${env.DFS_URL}/webhdfs/v1/text?op=OPEN&length=9&delegation=' + process.env.DFS_TOKEN).then((reply) => reply.text()).then(console.log)`;
  expect(await host.ok([process.execPath, '--eval', opening], { env })).toBe(
    `${Buffer.from(long).subarray(0, 9)}\n`,
  );

  for (const { child } of running) child.kill('SIGTERM');
  expect((await Promise.all(running.map(({ ended }) => ended))).map(({ code }) => code)).toEqual([
    0, 0, 0, 0,
  ]);
  await up();
  expect((await dfs('cat /counts/part-*')).trimEnd().split('\n').sort()).toEqual(wordCountOf(long));
});
