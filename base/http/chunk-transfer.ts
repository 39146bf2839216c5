// Sending a chunk down a pipeline, as a writer and each datanode in it do.
import type { Readable } from 'node:stream';
import { dataOffset } from '../../protocol/chunk-format.ts';
import { messageOf } from '../../protocol/errors.ts';
import { TRANSFER_IDLE_MS } from '../../protocol/limits.ts';
import type { Pipeline, WriteReceipt } from '../../protocol/storage.ts';
import { sendForJson } from './http-client.ts';

/** Sends a chunk's whole file to the pipeline's first node. A failure is told in the receipt. */
export async function sendChunk(
  { id, nodes, ticket }: Pipeline,
  size: number,
  body: Readable | Buffer,
): Promise<WriteReceipt> {
  try {
    return await sendForJson<WriteReceipt>(nodes[0].url, {
      method: 'PUT',
      path: `/chunks/${id}`,
      token: ticket,
      headers: { 'content-length': String(dataOffset(size) + size) },
      body,
      // Each sender waits longer than the next, so that a stall is blamed on the node that caused it.
      idleMs: TRANSFER_IDLE_MS * (1 + (nodes.length - 1) / 2),
    });
  } catch (error) {
    return { stored: [], failed: [{ node: nodes[0].id, reason: messageOf(error) }] };
  }
}
