// How a server takes the requests that Node would not pass to its routes.
import { IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { codeOf } from '../../protocol/errors.ts';
import { KiB, MAX_HEADER_BYTES, MAX_PATH_BYTES } from '../../protocol/limits.ts';

/** How long a request's URL and headers may take to arrive. Its body may take any time. */
export const HEADERS_MS = 60_000;

const REFUSALS: Record<string, [status: number, message: string]> = {
  HPE_HEADER_OVERFLOW: [
    431,
    `the URL and headers of a request may be at most ${MAX_HEADER_BYTES / KiB} KiB, and a path ${MAX_PATH_BYTES} bytes. Send fewer or shorter paths`,
  ],
  ERR_HTTP_REQUEST_TIMEOUT: [408, `the headers did not arrive within ${HEADERS_MS / 1000} s`],
};

/**
 * Once a server takes WebSockets, Node hands it every request that offers an upgrade, such as the
 * offer of HTTP/2 from Java and `curl --http2`. With this class those stay ordinary requests.
 * Later versions of Node have `shouldUpgradeCallback` for this.
 */
export class Http1Request extends IncomingMessage {
  declare private mayUpgrade: boolean;

  set upgrade(value: boolean) {
    this.mayUpgrade = value;
  }

  get upgrade(): boolean {
    return this.mayUpgrade && /^websocket$/i.test(this.headers.upgrade ?? 'websocket');
  }
}

/** As Node does, but with the reason. In plain text, since Java takes unknown JSON for success. */
export function refuseUnreadable(
  error: Error,
  socket: Duplex & { _httpMessage?: ServerResponse },
): void {
  const [status, message] = REFUSALS[codeOf(error) ?? ''] ?? [400, 'this is not HTTP/1.1'];
  if (socket.writable && !socket._httpMessage?.headersSent) {
    const headers = `connection: close\r\ncontent-type: text/plain\r\ncontent-length: ${message.length + 1}`;
    socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${message}\n`);
  }
  socket.destroy(error);
}
