// Counts words in one process, with none of the engine's code, to check the engine against.
import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { createGunzip } from 'node:zlib';
import iconv from 'iconv-lite';

export async function countPlainly(path: string): Promise<Map<string, number>> {
  const file = await open(path);
  const { buffer: head } = await file.read(Buffer.alloc(2)).finally(() => file.close());
  const isUtf16 = ['fffe', 'feff'].includes(head.toString('hex'));
  const bytes = path.endsWith('.gz')
    ? createReadStream(path).pipe(createGunzip())
    : createReadStream(path);
  const input = isUtf16 ? bytes.pipe(iconv.decodeStream('utf-16')) : bytes.setEncoding('latin1');

  const counts = new Map<string, number>();
  for await (const line of createInterface({ input })) {
    for (const word of (isUtf16 ? line : decode(line)).split(/\s+/)) {
      if (word !== '') counts.set(word, (counts.get(word) ?? 0) + 1);
    }
  }
  return counts;
}

function decode(line: string): string {
  const bytes = Buffer.from(line, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : iconv.decode(bytes, 'windows-1252');
}
