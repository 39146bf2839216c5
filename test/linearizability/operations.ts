// What the clients do to folders of two files each. checker/model.go says what each must answer.
import { text } from 'node:stream/consumers';
import type { Client } from '../../client/client.ts';
import { codeOf } from '../../protocol/errors.ts';

const NAMES = ['a', 'b'];
const LAYOUT = { chunkSize: 1024, replication: 2 };

/** No two writes have the same value. It is the file's text and also its time, which `stat` shows. */
export type Operation = { folder: number; name: number } & (
  | { kind: 'write'; value: number; overwrite: boolean }
  | { kind: 'rename'; overwrite: boolean }
  | { kind: 'remove' | 'read' | 'stat' | 'list' }
);

export const isRead = ({ kind }: Operation): boolean => ['read', 'stat', 'list'].includes(kind);

/** Gives `ok`, what was read, or the code of a refusal. It throws if the outcome is unknown. */
export async function perform(client: Client, operation: Operation): Promise<string> {
  try {
    return String((await attempt(client, operation)) ?? 'ok');
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOENT' || code === 'EEXIST') return code;
    throw error;
  }
}

async function attempt(client: Client, operation: Operation): Promise<unknown> {
  const folder = `/${operation.folder}`;
  const [path, other] = [operation.name, 1 - operation.name].map((at) => `${folder}/${NAMES[at]}`);
  switch (operation.kind) {
    case 'write':
      return write(client, path, operation.value, operation.overwrite);
    case 'rename':
      return client.namenode('rename', { from: path, to: other, overwrite: operation.overwrite });
    case 'remove':
      return client.namenode('remove', { path });
    case 'stat':
      return (await client.namenode('stat', { path })).modifiedMs;
    case 'read':
      return read(client, path);
    case 'list': {
      const values = new Map<string, number>();
      for await (const file of client.list(folder)) values.set(file.path, file.modifiedMs);
      return NAMES.map((name) => values.get(`${folder}/${name}`) ?? 0).join();
    }
  }
}

async function write(client: Client, path: string, value: number, overwrite: boolean) {
  const upload = client.upload();
  try {
    const content = await upload.write([Buffer.from(String(value))], LAYOUT);
    const mode = overwrite ? 'overwrite' : 'create';
    await upload.commit([{ path, modifiedMs: value, ...content }], { mode, release: true });
  } finally {
    await upload.release();
  }
}

/** A file that is replaced between its opening and its reading is opened again, as the error says to. */
async function read(client: Client, path: string): Promise<string> {
  for (let gone: string | undefined; ; ) {
    const file = await client.open(path);
    if (file.chunks[0].id === gone) throw new Error(`${path} is there, but its chunk is not`);
    try {
      return await text(client.read(file));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      gone = file.chunks[0].id;
    }
  }
}
