// A user's project, installed, with two ways to run its programs: in plain Node, and on a cluster that
// was started from another environment.
import { execFile, spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { DFS, dfs, startNode } from '../support/cluster.ts';
import { startService } from './service.ts';

const exec = promisify(execFile);

export const SOURCES = join(PACKAGE_ROOT, 'test/packages/project');
const INSTALLED = join(PACKAGE_ROOT, '.cache/packages');
const TSX = pathToFileURL(join(PACKAGE_ROOT, 'node_modules/tsx/dist/loader.mjs')).href;

const DRIVER = { TZ: 'Asia/Tokyo', LC_ALL: 'de_DE.UTF-8', MIN: '10', NO_PROXY: '127.0.0.1' };
export const NODES = {
  TZ: 'America/Los_Angeles',
  LC_ALL: 'sv_SE.UTF-8',
  MIN: '1',
  NO_PROXY: '127.0.0.1',
};
const ARGUMENT = 'march';
const JOB_INPUT = 'file:data/orders.csv';

/** Hiding a folder from the nodes takes a mount namespace, and so root on Linux. */
export const CAN_HIDE = spawnSync('unshare', ['-m', 'true']).status === 0;

export interface Run {
  code: number | null;
  stdout: string;
  stderr: string;
}

/** Installs again only when the lock file has changed. */
async function install() {
  const lock = readFileSync(join(SOURCES, 'package-lock.json'), 'utf8');
  const stamp = join(INSTALLED, 'installed.json');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === lock) return;
  rmSync(INSTALLED, { recursive: true, force: true });
  for (const name of ['package.json', 'package-lock.json', '.npmrc']) {
    cpSync(join(SOURCES, name), join(INSTALLED, name));
  }
  const flags = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
  await exec('npm', ['ci', '--prefix', INSTALLED, ...flags], { cwd: INSTALLED });
  writeFileSync(stamp, lock);
}

export class Stage {
  readonly dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  /** Outside the repository, so that none of Hyrax's own dependencies can be found from it. */
  readonly project = join(this.dir, 'project');
  /** The same programs, with the same packages, but here `hyrax` is the stand-in. */
  private readonly twin = join(this.project, 'plain');
  readonly home = { DFS_HOME: join(this.dir, 'home') };
  private service?: Awaited<ReturnType<typeof startService>>;

  async prepare() {
    await install();
    cpSync(SOURCES, this.project, { recursive: true });
    const modules = join(this.project, 'node_modules');
    const copy = (flags: string) =>
      exec('cp', [flags, join(INSTALLED, 'node_modules'), this.project]);
    // Hard links are far quicker, but do not cross filesystems.
    await copy('-al').catch(() => copy('-a'));
    // Compiling SQLite takes minutes, and the repository has done so already.
    const addon = 'better-sqlite3/build/Release/better_sqlite3.node';
    cpSync(join(PACKAGE_ROOT, 'node_modules', addon), join(modules, addon));
    // As `npm install PATH-TO-THE-CLONE` does.
    symlinkSync(PACKAGE_ROOT, join(modules, 'hyrax'));

    cpSync(SOURCES, this.twin, { recursive: true });
    cpSync(join(SOURCES, '../plain'), join(this.twin, 'node_modules/hyrax'), { recursive: true });
    writeFileSync(join(this.twin, 'node_modules/hyrax/package.json'), '{ "main": "index.cjs" }');
    this.service = await startService();
  }

  async startCluster() {
    const hide = 'mount -t tmpfs none "$1" && mount -t tmpfs none "$2" && shift 2 && exec "$@"';
    const [command, ...args] = [
      ...(CAN_HIDE ? ['unshare', '-m', 'sh', '-c', hide, 'sh', this.project, INSTALLED] : []),
      ...[process.execPath, DFS, 'cluster', 'start', '--port', '0', '--nodes', '2', '--slots', '1'],
      ...['--replication', '2'],
    ];
    const cwd = join(this.dir, 'elsewhere');
    mkdirSync(cwd);
    await exec(command, args, { cwd, env: { PATH: process.env.PATH, ...NODES, ...this.home } });
  }

  private node(cwd: string, args: string[]): Promise<Run> {
    const env = { ...DRIVER, ...this.home, API_URL: this.service?.url, NODE_EXTRA_CA_CERTS: '' };
    return startNode(args, { cwd, env, input: '' }).ended;
  }

  inPlainNode(file: string) {
    const loader = file.endsWith('.ts') ? ['--import', TSX] : [];
    const args = file.includes('.job.')
      ? ['node_modules/hyrax/submit.mjs', file, JOB_INPUT]
      : [file, ARGUMENT];
    return this.node(this.twin, [...loader, ...args]);
  }

  /** TypeScript goes to `dfs run`, a job to `dfs job submit`, and the rest to `node`. */
  async onCluster(file: string): Promise<Run> {
    if (!file.includes('.job.')) {
      return this.node(this.project, [
        ...(file.endsWith('.ts') ? [DFS, 'run'] : []),
        file,
        ARGUMENT,
      ]);
    }
    const options = ['--input', JOB_INPUT, '--output', `/${file}`, '--reducers', '1'];
    const run = await this.node(this.project, [DFS, 'job', 'submit', file, ...options]);
    const { stdout } = await dfs(['cat', `/${file}/part-*`], { env: this.home });
    return { ...run, stdout };
  }

  async stop() {
    this.service?.stop();
    await dfs(['cluster', 'stop'], { env: this.home });
    rmSync(this.dir, { recursive: true, force: true });
  }
}
