import { writeSync } from 'node:fs';
import { Publisher, Router } from 'zeromq';
import { messageOf } from '../../engines/errors.js';
import type { Connection } from './threads.js';
import { type Header, type Incoming, type Json, type Outgoing, Wire } from './wire.js';

/** Text is gathered for this many milliseconds, so that a chatty loop makes few messages. */
const STREAM_DELAY = 40;

export interface Request {
  message: Incoming;
  reply(content: Json): void;
}

/** The five sockets of a kernel. */
export class Channels {
  readonly #wire: Wire;
  readonly #shell = new Router();
  readonly #control = new Router();
  readonly #stdin = new Router();
  readonly #heartbeat = new Router();
  // With no high-water mark, a slow reader loses no output.
  readonly #iopub = new Publisher({ sendHighWaterMark: 0 });
  /** A socket takes one send at a time. */
  #sending: Promise<unknown> = Promise.resolve();
  #text: { parent: Header | undefined; name: string; text: string; timer: NodeJS.Timeout } | undefined;

  constructor(private readonly connection: Connection) {
    this.#wire = new Wire(connection.key, connection.signature_scheme);
  }

  async open(onRequest: (request: Request) => void): Promise<void> {
    const { transport, ip, shell_port, control_port, stdin_port, hb_port, iopub_port } = this.connection;
    const ports = [shell_port, control_port, stdin_port, hb_port, iopub_port];
    await Promise.all(
      this.#sockets().map((socket, i) =>
        socket.bind(`${transport}://${ip}${transport === 'ipc' ? '-' : ':'}${ports[i]}`),
      ),
    );
    void this.#listen(this.#heartbeat, (frames) => this.#send(this.#heartbeat, frames));
    for (const socket of [this.#shell, this.#control]) {
      void this.#listen(socket, (frames) => {
        const { route, message } = this.#wire.decode(frames);
        const type = message.header.msg_type.replace(/_request$/, '_reply');
        const reply = (content: Json): void => {
          this.#flush();
          this.#send(
            socket,
            this.#wire.encode(route, { type, parent: message.header, content: JSON.stringify(content) }),
          );
        };
        onRequest({ message, reply });
      });
    }
  }

  publish(message: Outgoing): void {
    this.#flush();
    this.#send(this.#iopub, this.#wire.encode([Buffer.from(message.type)], message));
  }

  status(state: 'starting' | 'busy' | 'idle', parent?: Header): void {
    this.publish({ type: 'status', parent, content: JSON.stringify({ execution_state: state }) });
  }

  stream(parent: Header | undefined, name: string, text: string): void {
    const held = this.#text;
    if (held && (held.name !== name || held.parent?.msg_id !== parent?.msg_id)) this.#flush();
    this.#text ??= { parent, name, text: '', timer: setTimeout(() => this.#flush(), STREAM_DELAY) };
    this.#text.text += text;
    if (this.#text.text.length > 2 ** 20) this.#flush();
  }

  async close(): Promise<void> {
    await this.#sending;
    for (const socket of this.#sockets()) {
      socket.linger = 200;
      socket.close();
    }
  }

  #sockets(): (Router | Publisher)[] {
    return [this.#shell, this.#control, this.#stdin, this.#heartbeat, this.#iopub];
  }

  #flush(): void {
    if (!this.#text) return;
    const { parent, name, text, timer } = this.#text;
    this.#text = undefined;
    clearTimeout(timer);
    this.publish({ type: 'stream', parent, content: JSON.stringify({ name, text }) });
  }

  #send(socket: Router | Publisher, frames: Uint8Array[]): void {
    this.#sending = this.#sending
      .then(() => (socket.closed ? undefined : socket.send(frames)))
      .catch((error) => log(`could not send a message: ${messageOf(error)}`));
  }

  async #listen(socket: Router, take: (frames: Buffer[]) => void): Promise<void> {
    for await (const frames of socket) {
      try {
        take(frames);
      } catch (error) {
        log(`rejected a message: ${messageOf(error)}`);
      }
    }
  }
}

/** Straight to the server's log: this thread's `console` would go through the notebook. */
function log(text: string): void {
  try {
    writeSync(2, `The Latentbook kernel ${text}.\n`);
  } catch {
    // Nobody is reading the log.
  }
}
