import type { MessagePort } from 'node:worker_threads';
import type { ToSockets } from './threads.js';
import type { Header, Json } from './wire.js';

/** Output waits once the socket thread is this many messages behind, which keeps interrupts prompt. */
const MOST_BACKLOG = 500;

/** Sends output from the main thread, under the request that caused it. */
export class Publisher {
  /** The latest cell. Late output, as from a timer, goes there too. */
  cell: Header | undefined;
  /** Whether the running request asked for no output. */
  silent = false;
  #other: Header | undefined;

  constructor(
    private readonly port: MessagePort,
    private readonly backlog: Int32Array,
  ) {}

  /** Attributes what `action` publishes to a request that is not a cell. */
  onBehalfOf(header: Header, action: () => void): void {
    this.#other = header;
    try {
      action();
    } finally {
      this.#other = undefined;
    }
  }

  /** An interrupt skips `finally` blocks. */
  recover(): void {
    this.#other = undefined;
  }

  publish(type: string, content: object, metadata?: Json, buffers: readonly ArrayBufferView[] = []): void {
    if (this.silent && !this.#other && !type.startsWith('comm_')) return;
    // A view would otherwise drag its whole buffer along.
    const copies = buffers.map(({ buffer, byteOffset, byteLength }) =>
      new Uint8Array(buffer, byteOffset, byteLength).slice(),
    );
    const message = {
      type,
      parent: this.#other ?? this.cell,
      content: JSON.stringify(content),
      metadata,
      buffers: copies,
    };
    this.tell(
      { kind: 'publish', message },
      copies.map((copy) => copy.buffer),
    );
  }

  stream(name: 'stdout' | 'stderr', text: string): void {
    if (text && (!this.silent || this.#other))
      this.tell({ kind: 'stream', parent: this.#other ?? this.cell, name, text });
  }

  tell(message: ToSockets, transfer: ArrayBuffer[] = []): void {
    for (let behind; (behind = Atomics.load(this.backlog, 0)) > MOST_BACKLOG;) Atomics.wait(this.backlog, 0, behind, 1);
    this.port.postMessage(message, transfer);
    Atomics.add(this.backlog, 0, 1);
  }
}
