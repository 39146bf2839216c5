import { type LineBatch, readLines, readWholeText, type TextOptions } from '../input/lines.ts';
import { objectFrames } from '../input/object-files.ts';
import { readInput } from '../input/reading.ts';
import type { Source } from '../plan/nodes.ts';
import { evenRange } from '../plan/ranges.ts';
import { OBJECT_FILE_CODEC } from '../records/values.ts';
import { readRecords, runIn } from '../shuffle/record-list.ts';
import { Enough, type Operator, type Push, type Task } from './task.ts';

const RECORD_SHOWN = 200;

export const sourceOperators: { [Kind in Source['kind']]: Operator<Kind> } = {
  async text(task, { files, splits, encoding, raw, whole }, partition, push) {
    const options: TextOptions = {
      encoding,
      raw,
      read: (file, start, end) => readInput(task.library.client, file, start, end),
      warn: (key, message) => task.warn(key, message),
    };
    for (const segment of splits[partition]) {
      const file = files[segment.file];
      task.context.inputPath = file.path;
      if (whole) {
        const text = await readWholeText(file, options);
        pushLines(task, { lines: [text], offsetOf: () => 0 }, () => push([file.path, text]));
      } else {
        for await (const batch of readLines(file, segment, options)) pushLines(task, batch, push);
      }
    }
  },

  async objects(task, { files, classes }, partition, push) {
    const file = files[partition];
    const codec = classes ? task.codec : OBJECT_FILE_CODEC;
    const bytes = readInput(task.library.client, file);
    try {
      for await (const frame of objectFrames(file, bytes)) readRecords(frame, codec, push);
    } finally {
      await bytes.return(undefined);
    }
  },

  async slices(task, { blobs }, partition, push) {
    readRecords(runIn(task.library.readBlob(blobs[partition])), task.codec, push);
  },

  async range(_task, { end, partitions }, partition, push) {
    const [from, to] = evenRange(end, partitions, partition);
    for (let value = from; value < to; value++) push(value);
  },
};

function pushLines(
  task: Task,
  { lines, offsetOf }: Pick<LineBatch, 'lines' | 'offsetOf'>,
  push: Push,
): void {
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
