import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A relay to a port on loopback. Once cut it passes nothing on and tells nobody, as a dead switch. */
export class Cable {
  port: number;
  #isCut = false;
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((near) => {
    const far = connect(this.port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      this.#sockets.add(from);
      from.on('data', (bytes) => this.#isCut || to.write(bytes));
      from.on('error', () => {}).on('close', () => this.#isCut || to.end());
    }
  });

  private constructor(port: number) {
    this.port = port;
  }

  static async to(port: number) {
    const cable = new Cable(port);
    await once(cable.#server.listen(0, '127.0.0.1'), 'listening');
    return cable;
  }

  get url() {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  cut() {
    this.#isCut = true;
  }

  /** The connections that lost bytes meanwhile are reset. */
  mend() {
    this.#isCut = false;
    for (const socket of this.#sockets) socket.destroy();
  }

  close() {
    this.mend();
    this.#server.close();
  }
}
