// A user's project with a few small packages, and a cluster that was started from another environment.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { DFS, dfs, startNode } from '../support/cluster.ts';

const NODES = { TZ: 'America/Los_Angeles', LC_ALL: 'sv_SE.UTF-8', MIN: '1', ON_NODE: 'yes' };

const PACKAGES = {
  'money/package.json': '{ "name": "money", "version": "1.0.0" }',
  'money/index.js': `
    // A comment reaches nothing: require('http'), process.binding('util').
    let lastId = 0;
    exports.uniqueId = () => ++lastId;
    exports.settings = { places: 2 };
    exports.set = (settings) => Object.assign(exports.settings, settings);
    exports.use = (name, fn) => { exports[name] = fn; };
    exports.format = (n) => n.toFixed(exports.settings.places);
    exports.region = () => process.env.MONEY_REGION;
    exports.Rates = class Rates {
      #rates = new Map();
      #asked = 0;
      add(name, rate) { this.#rates.set(name, rate); }
      of(name) { return this.#rates.get(name); }
      ticket() { return ++this.#asked; }
    };`,
  'money/whole.js': `require('./index.js').set({ places: 0 });`,
  'ledger/package.json': '{ "name": "ledger", "dependencies": { "money": "1" } }',
  'ledger/index.js': `
    const fs = require('fs');
    exports.record = (file) => fs.appendFileSync(file, 'x');
    exports.show = (n) => require('money').format(n) + require('hoisted');`,
  'hoisted/package.json': '{ "name": "hoisted" }',
  'hoisted/index.js': `module.exports = '!';`,
  'words/package.json': '{ "name": "words" }',
  'words/words.txt': 'own',
  'words/index.js': `
    const { existsSync, readFileSync } = require('fs');
    let more = '';
    exports.load = (file) => { if (existsSync(file)) more = readFileSync(file, 'utf8'); };
    exports.all = () => readFileSync(__dirname + '/words.txt', 'utf8') + more;`,
};

export interface Outcome {
  code: number | null;
  /** What it printed, without the last line break. */
  printed: string;
  stderr: string;
  warnings: string[];
}

export async function startProject() {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'hyrax-test-')));
  const home = { DFS_HOME: join(dir, 'home') };
  const folder = join(dir, 'project');
  afterAll(async () => {
    await dfs(['cluster', 'stop'], { env: home });
    rmSync(dir, { recursive: true, force: true });
  });

  function write(files: Record<string, string>, below = '') {
    for (const [name, text] of Object.entries(files)) {
      const file = join(folder, below, name);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text);
    }
  }
  write(PACKAGES, 'node_modules');
  symlinkSync(PACKAGE_ROOT, join(folder, 'node_modules/hyrax'));
  const start = 'cluster start --port 0 --nodes 1 --replication 1 --slots 1'.split(' ');
  expect((await dfs(start, { env: { ...home, ...NODES } })).code).toBe(0);

  async function node(args: string[], env = {}, input = ''): Promise<Outcome> {
    const options = { cwd: folder, env: { ...home, ...env }, input };
    const { code, stdout, stderr } = await startNode(args, options).ended;
    const warnings = stderr.split('\n').filter((line) => /^(dfs: )?warning/.test(line));
    return { code, printed: stdout.trimEnd(), stderr, warnings };
  }

  let count = 0;
  /** Runs a program that has `sc`, and `show` to print what an RDD holds. Its first line is line 1. */
  function run(program: string, { env = {}, args = [] as string[], extension = 'mjs' } = {}) {
    const name = `main${++count}.${extension}`;
    const prelude =
      "import { connect } from 'hyrax'; const sc = await connect(); const show = async (rdd) => console.log((await rdd.collect()).join());";
    write({ [name]: (extension.startsWith('m') ? prelude : '') + program.trimStart() });
    return node([...(extension.endsWith('ts') ? [DFS, 'run'] : []), name, ...args], env);
  }

  /** What a program prints, which must succeed and get no warning. */
  async function quietly(...args: Parameters<typeof run>) {
    const { code, stderr, printed } = await run(...args);
    expect([code, stderr]).toEqual([0, '']);
    return printed;
  }

  return { folder, home: home.DFS_HOME, write, node, run, quietly };
}
