import { createReadStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { crc32, createDeflate, createGzip } from 'node:zlib';
import { mapConcurrently } from '../../base/concurrency.ts';
import type { ByteSource } from '../../client/upload.ts';
import type { TaskOutput, TaskResult } from '../../protocol/jobs.ts';
import { IO_BYTES, KiB, MiB } from '../../protocol/limits.ts';
import { objectFileHeader } from '../input/object-files.ts';
import { openRemote } from '../output/remote.ts';
import type { PlanNode, Sink } from '../plan/nodes.ts';
import { lineOfPair, textOf } from '../records/lines.ts';
import { OBJECT_FILE_CODEC } from '../records/values.ts';
import type { RecordFile } from '../shuffle/record-file.ts';
import { RecordListWriter } from '../shuffle/record-list.ts';
import { outputName } from '../worker/scratch.ts';
import { writeExchange } from './exchange.ts';
import { computeUntil, type Task } from './task.ts';
import { TextFile } from './text-file.ts';

/** Results this small go through the master, which saves the driver a fetch from each node. */
const INLINE_BYTES = { task: 256 * KiB, stage: 16 * MiB };
/** What a record costs in the driver's array beyond its encoded bytes. */
const RECORD_BYTES = 8;
const UPLOADS = 2;

type Written = Pick<TaskResult, 'output' | 'bytes' | 'fingerprint'>;

/** Computes the task's partition into whatever its stage makes. */
export async function writeOutput(task: Task): Promise<Written> {
  const node = task.node(task.launch.stage);
  if (node.kind === 'exchange') {
    const file = await writeExchange(
      task,
      node,
      task.launch.partition,
      task.outputPath(outputName()),
    );
    task.io.shuffledBytes = sizeOf(file);
    return { output: { kind: 'file' }, bytes: sizeOf(file), fingerprint: file.fingerprint };
  }
  const sink = task.plan.sink as Sink;
  if (sink.kind === 'result') return writeResult(task, node, sink.limitBytes ?? Infinity);
  if (sink.kind === 'files') return writeFiles(task, node);
  return sink.kind === 'text'
    ? writeText(task, node, sink)
    : writeObjects(task, node, sink.classes);
}

async function writeResult(task: Task, node: PlanNode, limitBytes: number): Promise<Written> {
  const { partition, partitions } = task.launch;
  const writer = new RecordListWriter(() => task.outputPath(outputName()), task.codec);
  let count = 0;
  const cost = (): number => writer.size + count * RECORD_BYTES;
  await computeUntil(task, node.id, partition, (record) => {
    writer.add(record);
    count++;
    return cost() > limitBytes;
  });
  const frames = writer.finishInMemory(
    Math.min(INLINE_BYTES.task, INLINE_BYTES.stage / partitions),
  );
  if (!frames)
    return { output: { kind: 'file' }, bytes: cost(), fingerprint: writer.finish().fingerprint };
  return {
    output: { kind: 'inline', frames: frames.toString('base64') },
    bytes: cost(),
    fingerprint: crc32(frames),
  };
}

// Parts are written to the local disk first, so that no loop of user code waits for the network.

async function writeText(
  task: Task,
  node: PlanNode,
  { pairs, raw, compress }: Extract<Sink, { kind: 'text' }>,
): Promise<Written> {
  const file = new TextFile(task.tempPath(), raw ? 'latin1' : 'utf8');
  await task.compute(
    node.id,
    task.launch.partition,
    pairs
      ? (record) => file.add(lineOfPair((record as unknown[])[0], (record as unknown[])[1]))
      : (record) => file.add(textOf(record)),
  );
  file.finish();
  const text = createReadStream(file.path, { highWaterMark: IO_BYTES });
  const zipper = compress && (compress === 'gzip' ? createGzip : createDeflate)();
  // A failure on either side reaches the upload through the stream.
  const output = await upload(task, zipper ? pipeline(text, zipper, () => {}) : text);
  return { output, bytes: file.size, fingerprint: file.fingerprint };
}

async function writeObjects(task: Task, node: PlanNode, classes: boolean): Promise<Written> {
  const writer = new RecordListWriter(task.tempPath, classes ? task.codec : OBJECT_FILE_CODEC);
  await task.compute(node.id, task.launch.partition, (record) => writer.add(record));
  const file = writer.finish();
  async function* content(): AsyncGenerator<Buffer> {
    yield objectFileHeader();
    yield* createReadStream(file.path, { start: file.offsets[0], highWaterMark: IO_BYTES });
  }
  return {
    output: await upload(task, content()),
    bytes: sizeOf(file),
    fingerprint: file.fingerprint,
  };
}

async function writeFiles(task: Task, node: PlanNode): Promise<Written> {
  const files: [name: string, path: string, isStandIn?: boolean][] = [];
  await task.compute(node.id, task.launch.partition, (file) =>
    files.push(file as [string, string]),
  );
  const parts = await mapConcurrently(files, UPLOADS, async ([name, path, isStandIn]) => ({
    name,
    isStandIn,
    output: await upload(task, createReadStream(path, { highWaterMark: IO_BYTES })),
  }));
  const bytes = files.reduce((total, [, path]) => total + statSync(path).size, 0);
  // Nothing is made from a last stage's output, so nothing needs its fingerprint.
  return { output: { kind: 'parts', parts }, bytes, fingerprint: 0 };
}

async function upload(task: Task, source: ByteSource): Promise<TaskOutput> {
  const { remoteOutput } = task.plan;
  if (remoteOutput) {
    // The part stays there, and the task's result is the name that it has for now.
    const name = await (await openRemote(remoteOutput)).stage(source);
    return { kind: 'inline', frames: Buffer.from(name).toString('base64') };
  }
  const { client } = task.library;
  const staging = client.upload(task.launch.lease);
  const content = await staging.write(source, await client.layout());
  if (staging.warning) task.warn('replicas', `the output is ${staging.warning}`);
  return { kind: 'part', ...content };
}

function sizeOf({ offsets }: RecordFile): number {
  return offsets[offsets.length - 1] - offsets[0];
}
