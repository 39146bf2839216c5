import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { Router } from 'express';
import { bearerToken } from '../../base/http/http-server.ts';
import { HyraxError, messageOf } from '../../protocol/errors.ts';
import { IO_BYTES, MAX_TASKS_PER_STAGE } from '../../protocol/limits.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import { encodeIndex, indexBytes, readIndex } from '../shuffle/record-file.ts';
import { OUTPUT_NAME, Scratch } from './scratch.ts';

/** Serves some buckets of an attempt's output, as a record file of their own. */
export function outputRoutes(scratchDir: string, tickets: Tickets): Router {
  return Router().get('/outputs/:attempt/:name', async (request, response) => {
    const { application } = tickets.check(bearerToken(request), 'fetch');
    const { name } = request.params;
    const { query } = request;
    const numbers = [request.params.attempt, query.buckets, query.from, query.to].map(Number);
    const [attempt, buckets, from, to] = numbers;
    const inRange = from >= 0 && from < to && to <= buckets && buckets <= MAX_TASKS_PER_STAGE;
    if (!numbers.every(Number.isSafeInteger) || !inRange || !OUTPUT_NAME.test(name)) {
      throw new HyraxError('EINVAL', 'that does not name the buckets of an output');
    }

    const path = new Scratch(scratchDir, application).output(attempt, name);
    const offsets = indexOf(path, buckets).slice(from, to + 1);
    const [start, end] = [offsets[0], offsets[offsets.length - 1]];
    const index = encodeIndex(offsets.map((offset) => offset - start + indexBytes(to - from)));
    response.setHeader('content-length', index.length + end - start);
    if (start === end) return void response.end(index);
    response.write(index);
    const file = createReadStream(path, { start, end: end - 1, highWaterMark: IO_BYTES });
    await pipeline(file, response, { end: false });
    // A file that is cut short must not leave its reader waiting for the rest.
    if (file.bytesRead === end - start) response.end();
    else response.destroy();
  });
}

function indexOf(path: string, buckets: number): number[] {
  try {
    return readIndex(path, buckets);
  } catch (error) {
    throw new HyraxError('ECORRUPT', messageOf(error));
  }
}
