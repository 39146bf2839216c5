import { type Request, type Response, Router } from 'express';
import type { Logger } from 'pino';
import { arrivals } from '../base/http/byte-reader.ts';
import { bearerToken } from '../base/http/http-server.ts';
import { spansCovering } from '../protocol/chunk-format.ts';
import { codeOf, HyraxError } from '../protocol/errors.ts';
import { IO_BYTES } from '../protocol/limits.ts';
import type { NodeId } from '../protocol/storage.ts';
import type { Grant, Tickets } from '../protocol/tickets.ts';
import type { ChunkStore } from './chunk-store.ts';
import { receiveChunk } from './pipeline.ts';

export function chunkRoutes(
  store: ChunkStore,
  self: NodeId,
  tickets: Tickets,
  log: Logger,
): Router {
  // Only the id inside the signed ticket is ever used, so no request can name another file.
  function grantOf<May extends 'read' | 'write'>(request: Request, may: May) {
    const grant: Extract<Grant, { may: 'read' | 'write' }> = tickets.check(
      bearerToken(request),
      may,
    );
    if (grant.chunk !== request.params.id) {
      throw new HyraxError('EACCES', 'the ticket is for another chunk');
    }
    return grant as Extract<typeof grant, { may: May }>;
  }

  const router = Router();

  router.put('/chunks/:id', async (request, response) => {
    const { chunk: id, nodes, size, checksum } = grantOf(request, 'write');
    if (!nodes.some((node) => node.id === self)) {
      throw new HyraxError('EACCES', `the ticket is not for ${self}. Check the nodes' --advertise`);
    }
    const ticket = bearerToken(request);
    const pipeline = { id, nodes, ticket, size, checksum };
    const receipt = await receiveChunk(store, self, pipeline, arrivals(request));
    const failure = receipt.failed.find(({ node }) => node === self);
    // A writer that hangs up is no fault of this node.
    if (failure && !request.socket.destroyed)
      log.error({ chunk: id }, `cannot store a replica: ${failure.reason}`);
    response.json(receipt);
  });

  // Answers with the checksums of the spans that cover the range, then those spans.
  router.get('/chunks/:id', async (request, response) => {
    const { chunk } = grantOf(request, 'read');
    const file = await store.open(chunk).catch((error: unknown) => {
      // Repair learns of a replica that has vanished as it does of a damaged one.
      if (codeOf(error) !== 'ENOENT') throw error;
      throw new HyraxError('ECORRUPT', `the replica of chunk ${chunk} is not here`);
    });
    try {
      const [start, end] = [Number(request.query.start), Number(request.query.end)];
      if (
        ![start, end].every(Number.isInteger) ||
        start < 0 ||
        start >= end ||
        end > file.chunk.size
      ) {
        throw new HyraxError(
          'EINVAL',
          `the range is not within the chunk's ${file.chunk.size} bytes`,
        );
      }
      const spans = spansCovering(file.chunk.size, start, end);
      const scratch = Buffer.allocUnsafe(Math.min(IO_BYTES, spans.end - spans.start));
      const { table, pieces } = await file.read(start, end, scratch);
      response.setHeader('content-length', table.length + spans.end - spans.start).write(table);
      for await (const piece of pieces) {
        store.totals.bytesSent += piece.length;
        await written(response, piece);
      }
      response.end();
    } catch (error) {
      // The reply may have begun, so the reader cannot be told why it stops.
      if (codeOf(error) === 'ECORRUPT' || codeOf(error) === 'EIO') await store.verify(chunk);
      throw error;
    } finally {
      await file.close();
    }
  });

  router.post('/chunks/:id/verify', async (request, response) => {
    await store.verify(grantOf(request, 'read').chunk);
    response.json({});
  });

  return router;
}

/** Resolves once the bytes have left their buffer. */
function written(response: Response, bytes: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    const closed = (): void => reject(new Error('the reader has hung up'));
    if (response.destroyed) return closed();
    response.once('close', closed).write(bytes, (error) => {
      response.off('close', closed);
      if (error) reject(error);
      else resolve();
    });
  });
}
