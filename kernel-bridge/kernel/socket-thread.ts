/** The thread that owns the sockets: it orders requests, brackets them with busy and idle, and carries out interrupts. */
import { workerData } from 'node:worker_threads';
import { version } from '../../engines/version.js';
import { Channels, type Request } from './channels.js';
import { Interrupter } from './interrupter.js';
import type { SocketThreadData, ToCells, ToSockets } from './threads.js';
import { type Json, PROTOCOL_VERSION } from './wire.js';

const KERNEL_INFO = {
  status: 'ok',
  protocol_version: PROTOCOL_VERSION,
  implementation: 'latentbook',
  implementation_version: version,
  banner: `Latentbook ${version}: TypeScript on Node ${process.versions.node}`,
  help_links: [],
  language_info: {
    name: 'typescript',
    version: '5',
    mimetype: 'application/typescript',
    file_extension: '.ts',
    pygments_lexer: 'typescript',
    codemirror_mode: 'typescript',
  },
};

/** After an error, cells that were sent along with the failed one get this many milliseconds to arrive and be dropped. */
const STRAGGLERS = 25;

const { connection, port, backlog } = workerData as SocketThreadData;
const channels = new Channels(connection);
const tell = (message: ToCells): void => port.postMessage(message);

let lastId = 0;
/** The requests that the main thread is working on. */
const handed = new Map<number, Request>();
const waiting: Request[] = [];
let running: Request | undefined;

const interrupter = new Interrupter(() => {
  tell({ kind: 'interrupt', id: ++lastId });
  return lastId;
});

function finish(request: Request, reply: Json | undefined): void {
  if (reply) request.reply(reply);
  channels.status('idle', request.message.header);
  // The front end shows the last status that it heard, whichever request it belonged to.
  if (running && running !== request) channels.status('busy', running.message.header);
}

function answer(request: Request, reply: Json): void {
  channels.status('busy', request.message.header);
  finish(request, reply);
}

function hand(request: Request): void {
  channels.status('busy', request.message.header);
  handed.set(++lastId, request);
  tell({ kind: 'request', id: lastId, message: request.message });
}

function runNext(): void {
  if (running || interrupter.active) return;
  running = waiting.shift();
  if (running) hand(running);
}

function done(id: number, reply: Json | undefined): void {
  const request = handed.get(id);
  if (!request) return;
  handed.delete(id);
  if (request !== running) return finish(request, reply);
  const { stop_on_error, silent } = request.message.content;
  const dropRest = reply?.status === 'error' && stop_on_error !== false && !silent;
  const conclude = (): void => {
    running = undefined;
    finish(request, reply);
    for (const dropped of dropRest ? waiting.splice(0) : []) answer(dropped, { status: 'aborted' });
    runNext();
  };
  if (dropRest) setTimeout(conclude, STRAGGLERS);
  else conclude();
}

/** The main thread works in order, so a request older than an answered interrupt was cut off by it. */
function interrupted(id: number): void {
  for (const [older, { message }] of handed) {
    const reply = { status: 'error', ename: 'Interrupted', evalue: '', traceback: [] };
    if (older < id) done(older, message.header.msg_type.endsWith('_request') ? reply : undefined);
  }
  interrupter.answered(id);
  runNext();
}

async function shutDown(): Promise<void> {
  setTimeout(() => process.kill(process.pid, 'SIGKILL'), 1500);
  await channels.close();
  tell({ kind: 'exit' });
}

function route(request: Request): void {
  const { header, content } = request.message;
  switch (header.msg_type) {
    case 'kernel_info_request':
      return answer(request, KERNEL_INFO);
    case 'interrupt_request':
      interrupter.interrupt();
      return answer(request, { status: 'ok' });
    case 'shutdown_request':
      answer(request, { status: 'ok', restart: content.restart === true });
      return void shutDown();
    case 'execute_request':
      waiting.push(request);
      return runNext();
    default:
      // Comms and completion do not wait for the running cell, so that widgets answer during a fit.
      return hand(request);
  }
}

port.on('message', (message: ToSockets) => {
  Atomics.sub(backlog, 0, 1);
  if (message.kind === 'publish') channels.publish(message.message);
  else if (message.kind === 'stream') channels.stream(message.parent, message.name, message.text);
  else if (message.kind === 'done') done(message.id, message.reply);
  else if (message.kind === 'heard') interrupter.heard(message.id);
  else interrupted(message.id);
});

// A kernel whose server was killed must not live on.
const server = Number(process.env.JPY_PARENT_PID);
if (server > 1 && process.platform !== 'win32') {
  setInterval(() => {
    try {
      process.kill(server, 0);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ESRCH') void shutDown();
    }
  }, 1000);
}

await channels.open(route);
channels.status('starting');
