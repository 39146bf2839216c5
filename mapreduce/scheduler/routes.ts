import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { type Request, Router } from 'express';
import { bearerToken } from '../../base/http/http-server.ts';
import type { Authenticate } from '../../base/http/rpc-server.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { BLOB_ID, type BlobId } from '../../protocol/jobs.ts';
import type { Applications, OpenApplication } from './applications.ts';
import type { Blobs } from './blobs.ts';

/** A held connection is probed after this much silence, in case the driver's machine is gone. */
const PROBE_MS = 10_000;

/** The scheduler's routes that are not calls: a driver's held connection, and blobs. */
export function applicationRoutes(
  applications: Applications,
  blobs: Blobs,
  authenticate: Authenticate,
): Router {
  function applicationOf(request: Request): OpenApplication {
    return applications.get(String(request.params.application), authenticate(bearerToken(request)));
  }

  function blobOf({ params }: Request): BlobId {
    if (BLOB_ID.test(String(params.blob))) return String(params.blob);
    throw new HyraxError('EINVAL', 'that is not the id of a blob');
  }

  const router = Router();

  router.get('/applications/:application/hold', (request, response) => {
    response.on('close', applications.hold(applicationOf(request)));
    request.socket.setTimeout(0).setKeepAlive(true, PROBE_MS);
    response.flushHeaders();
  });

  router.put('/applications/:application/blobs/:blob', async (request, response) => {
    await blobs.save(applicationOf(request), blobOf(request), request);
    response.json({});
  });

  router.get('/applications/:application/blobs/:blob', async (request, response) => {
    const path = await blobs.pathOf(applicationOf(request), blobOf(request));
    response.setHeader('content-length', (await stat(path)).size);
    await pipeline(createReadStream(path), response);
  });

  return router;
}
