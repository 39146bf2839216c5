import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A TCP relay to a port on loopback. Once cut it silently drops all data, as in a network partition. */
export class Relay {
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
      from.on('error', () => {});
      from.on('data', (bytes) => {
        if (!this.#isCut) to.write(bytes);
      });
      from.on('close', () => {
        if (!this.#isCut) to.end();
      });
    }
  });

  private constructor(port: () => number) {
    this.#port = port;
  }

  /** `port` is asked at each connection, since a server may get its port after the relay's address. */
  static async to(port: () => number): Promise<Relay> {
    const relay = new Relay(port);
    await once(relay.#server.listen(0, '127.0.0.1'), 'listening');
    return relay;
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
