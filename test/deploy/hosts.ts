// Machines made of network namespaces, each with its own address, on a bridge that is in one too.
// None has a route to anywhere else. This needs root, iproute2 and nftables.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface Launch {
  env?: Record<string, string>;
  cwd?: string;
  input?: string | Buffer;
  /** Folders as only this process sees them: where each is mounted, what it is, and if it is read-only. */
  mounts?: [target: string, source: string, isReadOnly?: boolean][];
  /** Who it runs as, if not root. */
  uid?: number;
}

const ip = (...args: string[]) => execFileSync('ip', args, { encoding: 'utf8' });

/** Its arguments are mounts, three words each, then `--` and the command. */
const MOUNT_AND_RUN =
  'while [ "$1" != -- ]; do mount --bind -o "$3" "$2" "$1" || exit; shift 3; done; shift; exec "$@"';

export class Network {
  readonly dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  readonly #prefix = `hyrax-${randomBytes(3).toString('hex')}`;
  readonly #hosts: Host[] = [];

  constructor() {
    ip('netns', 'add', this.#prefix);
    ip('-n', this.#prefix, 'link', 'add', 'bridge', 'up', 'type', 'bridge');
  }

  add(name: string) {
    const number = this.#hosts.length + 1;
    const host = new Host(`${this.#prefix}-${name}`, `10.77.0.${number}`, this.dir);
    this.#hosts.push(host);
    ip(
      '-n',
      this.#prefix,
      'link',
      'add',
      `port${number}`,
      'up',
      'master',
      'bridge',
      'type',
      'veth',
      'peer',
      'name',
      'eth0',
      'netns',
      host.namespace,
    );
    ip('-n', host.namespace, 'address', 'add', `${host.address}/24`, 'dev', 'eth0');
    for (const link of ['lo', 'eth0']) ip('-n', host.namespace, 'link', 'set', link, 'up');
    return host;
  }

  async close() {
    await Promise.all(this.#hosts.map((host) => host.close()));
    ip('netns', 'delete', this.#prefix);
    rmSync(this.dir, { recursive: true, maxRetries: 5 });
  }
}

export class Host {
  readonly namespace: string;
  readonly address: string;
  readonly #files: { hosts: string; resolver: string };
  readonly #started: ReturnType<Host['start']>[] = [];

  constructor(namespace: string, address: string, dir: string) {
    this.namespace = namespace;
    this.address = address;
    this.#files = {
      hosts: join(dir, `${namespace}.hosts`),
      resolver: join(dir, `${namespace}.resolver`),
    };
    this.know([]);
    // No name server listens there, so a name that is not in its hosts file is unknown at once.
    writeFileSync(this.#files.resolver, 'nameserver 127.0.0.1\n');
    ip('netns', 'add', namespace);
  }

  know(names: [name: string, host: Host][]) {
    writeFileSync(
      this.#files.hosts,
      ['127.0.0.1 localhost', ...names.map(([name, { address }]) => `${address} ${name}`), ''].join(
        '\n',
      ),
    );
  }

  start(argv: string[], { env, cwd, input = '', mounts = [], uid }: Launch = {}) {
    const all = [
      ['/etc/hosts', this.#files.hosts],
      ['/etc/resolv.conf', this.#files.resolver],
      ...mounts,
    ];
    const words = all.flatMap(([target, source, isReadOnly]) => [
      target,
      source,
      isReadOnly ? 'ro' : 'rw',
    ]);
    const user =
      uid === undefined ? [] : ['setpriv', `--reuid=${uid}`, `--regid=${uid}`, '--clear-groups'];
    // Each of these replaces itself with the next, so the child's pid is the command's.
    const child = spawn(
      'ip',
      [
        'netns',
        'exec',
        this.namespace,
        'sh',
        '-c',
        MOUNT_AND_RUN,
        'sh',
        ...words,
        '--',
        ...user,
        ...argv,
      ],
      {
        cwd,
        env: { PATH: process.env.PATH, ...env },
      },
    );
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
      });
    }
    child.stdin.on('error', () => {}).end(input);
    const ended = new Promise<typeof output & { code: number | null }>((resolve) =>
      child.on('close', (code) => resolve({ code, ...output })),
    );
    const started = { child, output, ended };
    this.#started.push(started);
    return started;
  }

  /** Runs a command that must succeed, and returns what it printed. */
  async ok(argv: string[], launch?: Launch) {
    const { code, stdout, stderr } = await this.start(argv, launch).ended;
    if (code !== 0) throw new Error(`${argv.join(' ')} exited with ${code}: ${stderr}`);
    return stdout;
  }

  /** Drops every packet to or from another host, and tells nobody. */
  cutOff() {
    const chain = (hook: string, side: string) =>
      `chain ${hook} { type filter hook ${hook} priority 0; ${side} "eth0" drop; }`;
    return this.ok(['nft', '--file', '-'], {
      input: `table inet cut {\n${chain('input', 'iifname')}\n${chain('output', 'oifname')}\n}\n`,
    });
  }

  /** Drops every packet that comes from those hosts. What it sends to them still arrives. */
  dropFrom(senders: Host[]) {
    const rule = `ip saddr { ${senders.map(({ address }) => address)} } drop;`;
    return this.ok(['nft', '--file', '-'], {
      input: `table inet cut {\nchain input { type filter hook input priority 0; ${rule} }\n}\n`,
    });
  }

  heal() {
    return this.ok(['nft', 'delete', 'table', 'inet', 'cut']);
  }

  async close() {
    for (const { child } of this.#started) child.kill('SIGKILL');
    await Promise.all(this.#started.map(({ ended }) => ended));
    ip('netns', 'delete', this.namespace);
  }
}
