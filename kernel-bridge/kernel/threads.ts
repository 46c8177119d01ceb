/** What the two threads say to each other. Cells run on the main thread; the sockets live on the other, which never blocks. */
import type { MessagePort } from 'node:worker_threads';
import type { Header, Incoming, Json, Outgoing } from './wire.js';

export interface Connection {
  transport: string;
  ip: string;
  key: string;
  signature_scheme?: string;
  shell_port: number;
  control_port: number;
  iopub_port: number;
  stdin_port: number;
  hb_port: number;
}

export interface SocketThreadData {
  connection: Connection;
  port: MessagePort;
  /** Shared: how many messages the socket thread has yet to take. A flood of output waits on it. */
  backlog: Int32Array;
}

export type ToCells =
  { kind: 'request'; id: number; message: Incoming } | { kind: 'interrupt'; id: number } | { kind: 'exit' };

export type ToSockets =
  | { kind: 'publish'; message: Outgoing }
  | { kind: 'stream'; parent: Header | undefined; name: string; text: string }
  | { kind: 'done'; id: number; reply: Json | undefined }
  | { kind: 'heard' | 'interrupted'; id: number };
