import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { FileSystem } from 'hyrax';

const BUFFER = { highWaterMark: 1024 * 1024 };
const AT_ONCE = 32;
const CONTENT = Buffer.alloc(1024, 'x');

export function put(fs: FileSystem, local: string, path: string): Promise<void> {
  return fs.writeFile(path, createReadStream(local, BUFFER));
}

export function get(fs: FileSystem, path: string, local: string): Promise<void> {
  return pipeline(fs.createReadStream(path), createWriteStream(local, BUFFER));
}

export function createFiles(
  fs: FileSystem,
  root: string,
  count: number,
  folders: number,
): Promise<number> {
  return sumOf(count, async (index) => {
    await fs.writeFile(fileAt(root, index, folders), CONTENT);
    return 1;
  });
}

export function statFiles(
  fs: FileSystem,
  root: string,
  count: number,
  folders: number,
  calls: number,
): Promise<number> {
  return sumOf(calls, async (call) => (await fs.stat(fileAt(root, call % count, folders))).size);
}

export function listFolders(
  fs: FileSystem,
  root: string,
  folders: number,
  calls: number,
): Promise<number> {
  return sumOf(calls, async (call) => (await fs.readdir(`${root}/${call % folders}`)).length);
}

function fileAt(root: string, index: number, folders: number): string {
  return `${root}/${index % folders}/${index}`;
}

async function sumOf(calls: number, call: (index: number) => Promise<number>): Promise<number> {
  let [next, total] = [0, 0];
  const lane = async (): Promise<void> => {
    while (next < calls) {
      const amount = await call(next++);
      total += amount;
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, lane));
  return total;
}
