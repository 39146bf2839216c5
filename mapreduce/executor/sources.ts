import { formatSize } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { MiB } from '../../protocol/limits.ts';
import { type RecordBatch, readDelimited } from '../input/delimited.ts';
import { readLines, readWholeText, type TextOptions } from '../input/lines.ts';
import { objectFrames } from '../input/object-files.ts';
import { readInput } from '../input/reading.ts';
import type { InputFile } from '../input/splits.ts';
import type { Source } from '../plan/nodes.ts';
import { evenRange } from '../plan/ranges.ts';
import { OBJECT_FILE_CODEC } from '../records/values.ts';
import { readRecords, runIn } from '../shuffle/record-list.ts';
import { letCatchUp } from './backpressure.ts';
import { Enough, type Operator, type Push, type Task } from './task.ts';

const RECORD_SHOWN = 200;
const RANGE_BATCH = 4096;
/** Offsets in sort buffers and record files are 32-bit, and a buffer doubles as it grows. */
const MAX_FILE_BYTES = 1024 * MiB;

export const sourceOperators: { [Kind in Source['kind']]: Operator<Kind> } = {
  async text(task, { files, splits, encoding, raw, whole, withPath, delimiter }, partition, push) {
    const options: TextOptions = {
      encoding,
      raw,
      read: (file, start, end) => readInput(task.library.client, file, start, end),
      warn: (key, message) => task.warn(key, message),
    };
    for (const segment of splits[partition]) {
      const file = files[segment.file];
      task.context.inputPath = file.path;
      let batches: AsyncIterable<RecordBatch> | RecordBatch[];
      if (whole) batches = [{ lines: [await readWholeText(file, options)], offsetOf: () => 0 }];
      else if (delimiter) batches = readDelimited(file, segment, { ...options, delimiter });
      else batches = readLines(file, segment, options);
      const emit: Push = whole || withPath ? (text) => push([file.path, text]) : push;
      for await (const batch of batches) {
        pushLines(task, batch, emit);
        await letCatchUp(task);
      }
    }
  },

  async binary(task, { files, splits }, partition, push) {
    for (const segment of splits[partition]) {
      const file = files[segment.file];
      task.context.inputPath = file.path;
      const bytes = await readWholeFile(task, file);
      const shown = { lines: [`<${formatSize(file.size)}>`], offsetOf: () => 0 };
      pushLines(task, shown, () => push([file.path, bytes]));
      await letCatchUp(task);
    }
  },

  async objects(task, { files, classes }, partition, push) {
    const file = files[partition];
    const codec = classes ? task.codec : OBJECT_FILE_CODEC;
    const bytes = readInput(task.library.client, file);
    try {
      for await (const frame of objectFrames(file, bytes)) {
        readRecords(frame, codec, push);
        await letCatchUp(task);
      }
    } finally {
      await bytes.return(undefined);
    }
  },

  async slices(task, { blobs }, partition, push) {
    readRecords(runIn(task.library.readBlob(blobs[partition])), task.codec, push);
  },

  async range(task, { end, start = 0, step = 1, partitions }, partition, push) {
    const [from, to] = evenRange(end, partitions, partition);
    for (let first = from; first < to; first += RANGE_BATCH) {
      const batchEnd = Math.min(to, first + RANGE_BATCH);
      for (let index = first; index < batchEnd; index++) push(start + index * step);
      await letCatchUp(task);
    }
  },
};

async function readWholeFile(task: Task, file: InputFile): Promise<Buffer> {
  const limit = Math.min(task.memoryBytes / 2, MAX_FILE_BYTES);
  if (file.size > limit) {
    const remedy =
      limit < MAX_FILE_BYTES
        ? 'half of --executor-memory. Raise that, or leave the file out'
        : 'the most for one record. Cut the file up, or leave it out';
    throw new HyraxError(
      'ELIMIT',
      `\`${file.path}': binaryFiles cannot hold its ${formatSize(file.size)}. The limit is ${formatSize(limit)}, ${remedy}`,
    );
  }
  // Not from Node's shared pool, since packages often read `bytes.buffer` whole.
  const bytes = Buffer.alloc(file.size);
  let filled = 0;
  for await (const piece of readInput(task.library.client, file))
    filled += piece.copy(bytes, filled);
  return bytes;
}

function pushLines(task: Task, { lines, offsetOf }: RecordBatch, push: Push): void {
  let index = 0;
  try {
    for (; index < lines.length; index++) push(lines[index]);
  } catch (error) {
    if (!(error instanceof Enough)) {
      const line = lines[index];
      const record = line.length > RECORD_SHOWN ? `${line.slice(0, RECORD_SHOWN)}…` : line;
      task.failedInput = { path: task.context.inputPath, offset: offsetOf(index), record };
    }
    throw error;
  }
}
