import { closeSync, openSync } from 'node:fs';
import { ByteReader } from '../../base/http/byte-reader.ts';
import { hangUp, send } from '../../base/http/http-client.ts';
import type { AttemptId } from '../../protocol/jobs.ts';
import { decodeIndex, indexBytes, writeFully } from './record-file.ts';
import type { Run } from './runs.ts';

/** Some buckets of a record file that an attempt left on its node. */
export interface Wanted {
  attempt: AttemptId;
  name: string;
  buckets: number;
  from: number;
  to: number;
}

/** Where fetched records are put. */
export interface FetchDestination {
  /** Claims memory for that many bytes, if there is any left. */
  fitsInMemory(bytes: number): boolean;
  tempPath(): string;
}

export function runsBetween(source: Run['source'], offsets: number[], blame: Run['blame']): Run[] {
  return offsets.slice(1).map((end, index) => ({ source, start: offsets[index], end, blame }));
}

/**
 * Copies buckets from another node, and returns a run for each. Everything after this can be
 * synchronous. Only failures on the other node's side are passed through `blame`.
 */
export async function fetchRuns(
  from: { url: string; ticket: string; blame(cause: unknown): Error },
  wanted: Wanted,
  destination: FetchDestination,
): Promise<Run[]> {
  const theirs = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((error: unknown) => {
      throw from.blame(error);
    });
  const query = `buckets=${wanted.buckets}&from=${wanted.from}&to=${wanted.to}`;
  const path = `/outputs/${wanted.attempt}/${wanted.name}?${query}`;
  const body = await theirs(send(from.url, { method: 'GET', path, token: from.ticket }));
  try {
    const reader = new ByteReader(body);
    const index = await theirs(reader.read(indexBytes(wanted.to - wanted.from)).then(decodeIndex));
    const offsets = index.map((offset) => offset - index[0]);
    const size = offsets[offsets.length - 1];
    const source = destination.fitsInMemory(size)
      ? await theirs(reader.read(size))
      : await save(destination.tempPath(), size, (left) => theirs(reader.readSome(left)));
    return runsBetween(source, offsets, from.blame);
  } finally {
    hangUp(body);
  }
}

async function save(
  path: string,
  size: number,
  read: (left: number) => Promise<Uint8Array>,
): Promise<string> {
  const fd = openSync(path, 'wx', 0o600);
  try {
    for (let position = 0; position < size; ) {
      const piece = await read(size - position);
      writeFully(fd, piece, position);
      position += piece.length;
    }
  } finally {
    closeSync(fd);
  }
  return path;
}
