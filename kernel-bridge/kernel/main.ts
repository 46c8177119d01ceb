/** The kernel's entry point. Its argument is Jupyter's connection file. */
import { readFileSync, writeSync } from 'node:fs';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { Connection, SocketThreadData } from './threads.js';

const exit = process.exit.bind(process);
const { port1: toSockets, port2: port } = new MessageChannel();
const backlog = new Int32Array(new SharedArrayBuffer(4));
const workerData: SocketThreadData = {
  connection: JSON.parse(readFileSync(process.argv[2], 'utf8')) as Connection,
  port,
  backlog,
};

// The sockets start while the engines load. Requests wait in the port until it has a listener.
new Worker(new URL('./socket-thread.js', import.meta.url), { workerData, transferList: [port], execArgv: [] }).on(
  'error',
  (error) => {
    writeSync(2, `The Latentbook kernel cannot reach Jupyter: ${error.message}\n`);
    exit(1);
  },
);

const { serve } = await import('./serve.js');
await serve(toSockets, backlog, exit);
