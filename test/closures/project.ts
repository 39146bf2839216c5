import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { deserialize } from 'node:v8';
import { build } from 'esbuild';
import { beforeAll } from 'vitest';
import { PACKAGE_ROOT } from '../../base/package.ts';
import type { Packed } from '../../mapreduce/closures/driver/shipper.ts';
import { temporaryFolder, uploads } from './remote.ts';

/** A stand-in for the library: `submit` packs its arguments and leaves them in a file. */
const LIBRARY = `
  import { writeFileSync } from 'node:fs';
  import { serialize } from 'node:v8';
  import { callSite, positionsOnStack } from './mapreduce/closures/source/call-site.ts';
  import { Shipper } from './mapreduce/closures/driver/shipper.ts';

  const uploads = new Map();
  const upload = async (bytes, id) => uploads.set(id, bytes);
  const shipper = new Shipper({ handleOf: () => undefined, upload, warn: console.warn });
  const submitted = [];
  export const classes = shipper.classes;
  export const wrap = (fn) => (...values) => fn(...values);
  export async function submit(...values) {
    const site = callSite();
    const items = values.map((value) => ({ value, label: site }));
    const packed = await shipper.pack(items, positionsOnStack()).catch(String);
    submitted.push({ site, packed });
    writeFileSync('submitted', serialize({ submitted, uploads }));
  }
`;

const INSTALLED = {
  'node_modules/hyrax/package.json': JSON.stringify({
    name: 'hyrax',
    type: 'module',
    exports: { '.': './dist/index.js', './package.json': './package.json' },
  }),
  'node_modules/shout/package.json': '{ "name": "shout", "main": "main.js" }',
  'node_modules/shout/main.js': `
    const { EOL } = require('os');
    module.exports = (text) => text.toUpperCase() + require('./mark.json');
    module.exports.line = (text) => text + EOL;
    module.exports.repeater = (n) => (text) => text.repeat(n);`,
  'node_modules/shout/mark.json': '"!"',
  'node_modules/@geo/vec/package.json': JSON.stringify({
    name: '@geo/vec',
    type: 'module',
    exports: { import: './vec.js', require: './vec.cjs' },
  }),
  'node_modules/@geo/vec/vec.js': `
    import { ok } from 'node:assert';
    const hypot = await Promise.resolve(Math.hypot);
    export class Vec { constructor(x, y) { this.x = x; this.y = y; } norm() { ok(this); return hypot(this.x, this.y); } }
    export const vec = (x, y) => new Vec(x, y);`,
  'node_modules/@geo/vec/vec.cjs': `
    class Vec { constructor(x, y) { this.x = x; this.y = y; } norm() { return Math.hypot(this.x, this.y); } }
    exports.Vec = Vec;
    exports.vec = (x, y) => new Vec(x, y);`,
};

/** A user's folder, with Hyrax and two small packages installed. */
export class Project {
  readonly folder = temporaryFolder();

  constructor() {
    beforeAll(async () => {
      this.write(INSTALLED);
      const hyrax = join(this.folder, 'node_modules/hyrax');
      symlinkSync(join(PACKAGE_ROOT, 'node_modules'), join(hyrax, 'node_modules'));
      await build({
        stdin: { contents: LIBRARY, resolveDir: PACKAGE_ROOT },
        outfile: join(hyrax, 'dist/index.js'),
        bundle: true,
        packages: 'external',
        platform: 'node',
        format: 'esm',
      });
    });
  }

  write(files: Record<string, string>): void {
    for (const [name, text] of Object.entries(files)) {
      const file = join(this.folder, name);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text);
    }
  }

  /** Runs node until it exits by itself. A refusal comes back as a string. */
  async run(...nodeArguments: string[]): Promise<{ site: string; packed: Packed | string }[]> {
    const options = { cwd: this.folder, env: {} };
    const { stdout, stderr } = await promisify(execFile)(process.execPath, nodeArguments, options);
    if (stdout || stderr) throw new Error(`the driver printed: ${stdout}${stderr}`);
    const result = deserialize(readFileSync(join(this.folder, 'submitted')));
    for (const [id, bytes] of result.uploads) uploads.set(id, bytes);
    return result.submitted;
  }
}
