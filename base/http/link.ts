import type { WebSocket } from 'ws';

/** One side's view of a conversation between a node and the master. */
export interface Channel<Out, In> {
  /** Does nothing once the link has closed. */
  send(message: Out): void;
  listen(listener: { message(message: In): void; closed(): void }): void;
  /** Closes the whole link, and so every channel on it. */
  close(): void;
}

interface Listener {
  message(message: unknown): void;
  closed(): void;
}

/**
 * The one connection that a node keeps to the master, shared by its datanode and its worker.
 *
 * While it is open, messages arrive once and in order. When it closes, for whatever reason, both
 * sides forget what they had agreed and the node introduces itself again. So no message needs an
 * acknowledgement, and nothing said on an old link can turn up on a new one.
 */
export class Link {
  readonly #socket: WebSocket;
  readonly #listeners = new Map<string, Listener>();
  #open = true;

  constructor(socket: WebSocket) {
    this.#socket = socket;
    socket.on('message', (data) => {
      const frame = parseFrame(data.toString());
      if (!frame) this.close();
      else if (this.#open) this.#listeners.get(frame[0])?.message(frame[1]);
    });
    socket.on('error', () => this.close());
    socket.on('close', () => this.close());
  }

  channel<Out, In>(name: string): Channel<Out, In> {
    return {
      send: (message) => {
        if (this.#open) this.#socket.send(JSON.stringify([name, message]));
      },
      listen: (listener) => {
        this.#listeners.set(name, listener);
      },
      close: () => this.close(),
    };
  }

  /** Ends some conversations at this side, as if the link had closed. */
  end(names: string[]): void {
    for (const name of this.#open ? names : []) {
      const listener = this.#listeners.get(name);
      this.#listeners.delete(name);
      listener?.closed();
    }
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#socket.terminate();
    for (const listener of this.#listeners.values()) listener.closed();
  }
}

function parseFrame(text: string): [channel: string, message: unknown] | undefined {
  try {
    const [channel, message] = JSON.parse(text) as [string, unknown];
    return message ? [channel, message] : undefined;
  } catch {
    return undefined;
  }
}
