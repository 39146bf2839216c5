// The HTTP service that the programs call, on loopback.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';

/** `GET /users/ID`; `POST /tables` for a new table's id; and `GET` or `POST /tables/ID` for its rows. */
export async function startService() {
  const tables: unknown[][] = [];
  const server = createServer(async (request, response) => {
    const [, kind, id] = (request.url ?? '').split('/');
    const rows = tables[Number(id)];
    let answer: unknown;
    if (kind === 'users') answer = { name: `user ${id}`, team: request.headers['x-team'] };
    else if (!id) answer = tables.push([]) - 1;
    else if (request.method === 'POST') answer = rows?.push(await json(request).catch(() => null));
    else answer = rows;
    response.writeHead(answer === undefined ? 404 : 200, { 'content-type': 'application/json' });
    response.end(JSON.stringify(answer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () => server.close().closeAllConnections(),
  };
}
