// Answers the master's probe, and tells a client that took this node for a master where that is.
import { Router } from 'express';
import { HyraxError } from '../../protocol/errors.ts';
import type { NodeId } from '../../protocol/storage.ts';
import { LINK_PATH, PROBE_PATH } from '../server/handshake.ts';

export function identityRoutes(id: NodeId, url: string, masterUrl: string): Router {
  return Router()
    .get(`${PROBE_PATH}/:id`, (request, response) => {
      if (request.params.id !== id) throw new HyraxError('EINVAL', `${url} is the node ${id}`);
      response.json({});
    })
    .all(['/', LINK_PATH, '/rpc/*call'], () => {
      throw new HyraxError('EINVAL', `${url} is a node, not a master. Its master is ${masterUrl}`);
    });
}
