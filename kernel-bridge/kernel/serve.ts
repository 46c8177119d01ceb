import { StringDecoder } from 'node:string_decoder';
import type { MessagePort } from 'node:worker_threads';
import { configureHost } from '../../engines/core/host.js';
import { InputError } from '../../engines/errors.js';
import { complete } from '../cells/complete.js';
import { inspectAt } from '../cells/inspect.js';
import { completeness } from '../cells/rewrite.js';
import { Interrupted, describeError } from '../cells/traceback.js';
import { commInfo, receiveComm } from '../comms/comm.js';
import { frontend } from '../comms/frontend.js';
import { serveWidgetStates } from '../comms/widget.js';
import { presenter } from '../display/display.js';
import { watchFit } from '../display/monitor.js';
import { loadRasterizer } from '../display/png.js';
import { present } from '../display/present.js';
import { Executor } from './executor.js';
import { Publisher } from './publisher.js';
import type { ToCells } from './threads.js';
import type { Incoming, Json } from './wire.js';

/** Answers the requests that the socket thread hands over. */
export async function serve(port: MessagePort, backlog: Int32Array, exit: (code: number) => never): Promise<void> {
  await loadRasterizer();
  const publisher = new Publisher(port, backlog);
  const executor = new Executor(publisher);
  frontend.publish = (...message) => publisher.publish(...message);
  presenter.present = present;
  configureHost({ interruption: () => executor.signal, watch: watchFit });
  serveWidgetStates();
  guardProcess(publisher);

  const respond = ({ header: { msg_type: type }, ...message }: Incoming): Json | undefined => {
    const { content } = message;
    const code = String(content.code ?? '');
    // The protocol counts code points, and JavaScript counts UTF-16 units.
    const cursor = [...code].slice(0, Number(content.cursor_pos ?? Infinity)).join('').length;
    const points = (index: number): number => [...code.slice(0, index)].length;
    switch (type) {
      case 'complete_request': {
        const { matches, start } = complete(code, cursor);
        return { status: 'ok', matches, cursor_start: points(start), cursor_end: points(cursor), metadata: {} };
      }
      case 'inspect_request': {
        const help = inspectAt(code, cursor);
        return {
          status: 'ok',
          found: help !== undefined,
          data: help === undefined ? {} : { 'text/plain': help },
          metadata: {},
        };
      }
      case 'is_complete_request': {
        const status = completeness(code);
        return status === 'incomplete' ? { status, indent: '' } : { status };
      }
      case 'history_request':
        return { status: 'ok', history: executor.history.query(content) };
      case 'comm_info_request':
        return { status: 'ok', comms: commInfo(content.target_name) };
      case 'comm_open':
      case 'comm_msg':
      case 'comm_close':
        return void receiveComm(type, message);
      default:
        throw new InputError(`The kernel does not know the message ${type}.`);
    }
  };

  port.on('message', (task: ToCells) => {
    if (task.kind === 'exit') return exit(0);
    if (task.kind === 'interrupt') {
      publisher.tell({ kind: 'heard', id: task.id });
      executor.interrupt();
      return publisher.tell({ kind: 'interrupted', id: task.id });
    }
    const { id, message } = task;
    const done = (reply: Json | undefined): void => publisher.tell({ kind: 'done', id, reply });
    if (message.header.msg_type === 'execute_request') return executor.execute(message, done);
    publisher.onBehalfOf(message.header, () => {
      try {
        done(respond(message));
      } catch (error) {
        const report = describeError(error);
        const expectsReply = message.header.msg_type.endsWith('_request');
        if (!expectsReply) publisher.publish('error', report);
        done(expectsReply ? { status: 'error', ...report } : undefined);
      }
    });
  });
}

/** Sends what cells print to the notebook, and keeps what they throw from ending the process. */
function guardProcess(publisher: Publisher): void {
  for (const name of ['stdout', 'stderr'] as const) {
    const decoder = new StringDecoder();
    process[name].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      publisher.stream(name, typeof chunk === 'string' ? chunk : decoder.write(Buffer.from(chunk)));
      const callback = rest.at(-1);
      if (typeof callback === 'function') process.nextTick(callback);
      return true;
    };
  }
  const report = (error: unknown): void => {
    if (!Interrupted.is(error)) publisher.stream('stderr', `Uncaught ${describeError(error).traceback.join('\n')}\n`);
  };
  process.on('uncaughtException', report).on('unhandledRejection', report);
  // Interrupts come as messages. The signal is meant for child processes.
  process.on('SIGINT', () => undefined);
  process.exit = () => {
    throw new InputError('process.exit() would lose every variable. To end the kernel, use the Kernel menu.');
  };
}
