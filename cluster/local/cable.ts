import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A relay to a port on loopback. Once cut it passes nothing on and tells nobody, as a dead switch. */
export class Cable {
  readonly #port: () => number;
  #isCut = false;
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((near) => {
    const far = connect(this.#port(), '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      this.#sockets.add(from);
      from.on('data', (bytes) => this.#isCut || to.write(bytes));
      from.on('error', () => {}).on('close', () => this.#isCut || to.end());
    }
  });

  private constructor(port: () => number) {
    this.#port = port;
  }

  /** `port` is asked at each connection, since a server may get its port after the cable's address. */
  static async to(port: () => number): Promise<Cable> {
    const cable = new Cable(port);
    await once(cable.#server.listen(0, '127.0.0.1'), 'listening');
    return cable;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  cut(): void {
    this.#isCut = true;
  }

  /** The connections that lost bytes meanwhile are reset. */
  mend(): void {
    this.#isCut = false;
    for (const socket of this.#sockets) socket.destroy();
    this.#sockets.clear();
  }

  close(): void {
    this.mend();
    this.#server.close();
  }
}
