import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll } from 'vitest';
import { compiledPath } from '../../base/package.ts';
import {
  type Packed,
  Shipper,
  type ShipperOptions,
} from '../../mapreduce/closures/driver/shipper.ts';
import { positionsOnStack } from '../../mapreduce/closures/source/call-site.ts';

export interface Outcome {
  value?: unknown;
  error?: string;
  frames?: string[];
}

/** All that this process's shippers have uploaded. */
export const uploads = new Map<string, Uint8Array>();

export function newShipper(options: Partial<ShipperOptions> = {}): Shipper {
  const upload = async (bytes: Uint8Array, id: string) => uploads.set(id, bytes);
  return new Shipper({ handleOf: () => undefined, upload, warn() {}, ...options });
}

export function pack(shipper: Shipper, ...values: unknown[]) {
  const items = values.map((value) => ({ value, label: 'the callback' }));
  return shipper.pack(items, positionsOnStack());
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
      mkdirSync(join(this.folder, 'blobs'));
      const dist = pathToFileURL(compiledPath('mapreduce/')).href;
      this.child = fork(join(import.meta.dirname, 'fixtures/executor.js'), [dist], {
        cwd: this.folder,
        serialization: 'advanced',
        execArgv: [],
        env: {},
      });
    });
    afterAll(() => void this.child.kill());
  }

  /** Shipments of one `application` go to one Receiver. */
  async deliver({ bytes, blobs }: Packed, application: unknown = {}): Promise<Outcome> {
    for (const id of blobs) writeFileSync(join(this.folder, 'blobs', id), uploads.get(id) ?? '');
    this.child.send({ bytes, isNew: application !== this.application });
    this.application = application;
    return (await once(this.child, 'message'))[0];
  }

  async attempt(shipper: Shipper, ...values: unknown[]): Promise<Outcome> {
    return this.deliver(await pack(shipper, ...values), shipper);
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
