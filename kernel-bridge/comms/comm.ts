import { randomUUID } from 'node:crypto';
import { frontend } from './frontend.js';

export interface CommMessage {
  data: Record<string, unknown>;
  metadata: Record<string, unknown>;
  buffers: Uint8Array[];
}

export interface CommPayload {
  data?: object;
  metadata?: Record<string, unknown>;
  buffers?: readonly ArrayBufferView[];
}

const open = new Map<string, Comm>();
const targets = new Map<string, (comm: Comm, message: CommMessage) => void>();

/** A two-way channel to code in the browser, carrying JSON and binary buffers. */
export class Comm {
  /** Called with each message from the browser. */
  onMessage: ((message: CommMessage) => void) | undefined;
  /** Called when either side closes the channel. */
  onClose: (() => void) | undefined;

  /** @internal */
  constructor(
    readonly target: string,
    readonly id: string,
  ) {
    open.set(id, this);
  }

  /** Opens a channel to a target that the browser has registered. */
  static open(target: string, payload: CommPayload = {}): Comm {
    const comm = new Comm(target, randomUUID().replaceAll('-', ''));
    comm.#publish('comm_open', payload, { target_name: target });
    return comm;
  }

  /** Accepts the channels that the browser opens to a target. */
  static listen(target: string, accept: (comm: Comm, message: CommMessage) => void): void {
    targets.set(target, accept);
  }

  get closed(): boolean {
    return !open.has(this.id);
  }

  /** Sends a message, unless the channel has closed. */
  send(payload: CommPayload): void {
    if (!this.closed) this.#publish('comm_msg', payload);
  }

  close(): void {
    if (!open.delete(this.id)) return;
    this.#publish('comm_close', {});
    this.onClose?.();
  }

  #publish(type: string, { data = {}, metadata, buffers }: CommPayload, extra: object = {}): void {
    frontend.publish?.(type, { comm_id: this.id, data, ...extra }, metadata, buffers);
  }
}

export function receiveComm(
  type: 'comm_open' | 'comm_msg' | 'comm_close',
  { content, metadata, buffers }: Omit<CommMessage, 'data'> & { content: Record<string, unknown> },
): void {
  const id = String(content.comm_id);
  const message = { data: (content.data ?? {}) as CommMessage['data'], metadata, buffers };
  const comm = open.get(id);
  if (type === 'comm_open') {
    const opened = new Comm(String(content.target_name), id);
    const accept = targets.get(opened.target);
    if (accept) accept(opened, message);
    else opened.close();
  } else if (type === 'comm_msg') comm?.onMessage?.(message);
  else if (open.delete(id)) comm?.onClose?.();
}

export function commInfo(target: unknown): Record<string, { target_name: string }> {
  const matching = [...open.values()].filter((comm) => !target || comm.target === target);
  return Object.fromEntries(matching.map((comm) => [comm.id, { target_name: comm.target }]));
}
