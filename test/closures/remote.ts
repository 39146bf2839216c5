import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll } from 'vitest';
import { type Packed, Shipper } from '../../mapreduce/closures/driver/shipper.ts';

export interface Outcome {
  value?: unknown;
  error?: string;
  frames?: string[];
}

export function newShipper(): Shipper {
  return new Shipper({ handleOf: () => undefined });
}

export function temporaryFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'hyrax-closures-')));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A process that has a Receiver, in a folder where no package is installed. */
export class Remote {
  private readonly folder = temporaryFolder();
  private child!: ChildProcess;
  private application: unknown;

  constructor() {
    beforeAll(async () => {
      const outfile = join(this.folder, 'executor.mjs');
      const entryPoints = [join(import.meta.dirname, 'fixtures/executor.ts')];
      await build({
        entryPoints,
        outfile,
        bundle: true,
        packages: 'external',
        platform: 'node',
        format: 'esm',
      });
      this.child = fork(outfile, {
        cwd: this.folder,
        serialization: 'advanced',
        execArgv: [],
        env: {},
      });
    });
    afterAll(() => void this.child.kill());
  }

  /** Shipments of one `application` go to one Receiver. */
  async deliver({ bytes, bundles }: Packed, application: unknown = {}): Promise<Outcome> {
    for (const [hash, bundle] of bundles) writeFileSync(join(this.folder, hash), bundle);
    this.child.send({ bytes, isNew: application !== this.application });
    this.application = application;
    return (await once(this.child, 'message'))[0];
  }

  async attempt(shipper: Shipper, ...values: unknown[]): Promise<Outcome> {
    const packed = await shipper.pack(values.map((value) => ({ value, label: 'the callback' })));
    return this.deliver(packed, shipper);
  }

  async callWith(shipper: Shipper, ...values: unknown[]): Promise<unknown> {
    const { value, error } = await this.attempt(shipper, ...values);
    if (error) throw new Error(`on the executor: ${error}`);
    return value;
  }

  /** Calls the first value with the others. */
  call(...values: unknown[]): Promise<unknown> {
    return this.callWith(newShipper(), ...values);
  }
}
