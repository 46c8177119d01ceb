import { evaluate, running } from '../cells/evaluate.js';
import { inspectAt } from '../cells/inspect.js';
import { Interrupted, describeError } from '../cells/traceback.js';
import { DisplayHandle } from '../display/display.js';
import { closeWidgetsOf } from '../display/live.js';
import { beginMonitors, fitIsRunning, settleMonitors } from '../display/monitor.js';
import { present } from '../display/present.js';
import { History } from './history.js';
import type { Publisher } from './publisher.js';
import type { Incoming, Json } from './wire.js';

/** `gpfa?` and `?gpfa` ask for help. */
const HELP = /^\s*(?:\?\s*([\w$.]+)|([\w$.]+)\?)\s*$/;

/** Runs one cell at a time. An interrupt can cut any of this code off, so `interrupt` alone is enough to end a cell. */
export class Executor {
  readonly history = new History();
  #count = 0;
  #current: { controller: AbortController; done: (reply: Json) => void } | undefined;

  constructor(private readonly publisher: Publisher) {}

  get signal(): AbortSignal | undefined {
    return this.#current?.controller.signal;
  }

  execute({ header, content, metadata }: Incoming, done: (reply: Json) => void): void {
    const { publisher } = this;
    const code = String(content.code ?? '');
    const silent = content.silent === true;
    const entry = !silent && content.store_history !== false ? this.history.add(++this.#count, code) : undefined;
    const cell = (this.#current = { controller: new AbortController(), done });
    running.signal = cell.controller.signal;
    publisher.silent = silent;
    if (!silent) publisher.cell = header;
    publisher.publish('execute_input', { code, execution_count: this.#count });
    closeWidgetsOf(metadata.cellId, metadata.deletedCells);
    beginMonitors();

    const run = async (): Promise<Json> => {
      const topic = HELP.exec(code)?.slice(1).join('');
      const page = topic && {
        source: 'page',
        start: 0,
        data: { 'text/plain': inspectAt(topic, topic.length) ?? `${topic} is not defined.` },
      };
      const { value } = page ? { value: undefined } : await evaluate(code, this.#count);
      if (value !== undefined && !silent && !(value instanceof DisplayHandle) && this.#current === cell) {
        const output = present(value);
        if (entry) entry.output = String(output.data['text/plain']);
        publisher.publish('execute_result', { execution_count: this.#count, ...output });
      }
      const expressions: Json = {};
      for (const [name, expression] of Object.entries(content.user_expressions ?? {})) {
        expressions[name] = await evaluate(String(expression), this.#count).then(
          (result) => ({ status: 'ok', ...present(result.value) }),
          (error) => ({ status: 'error', ...describeError(error) }),
        );
      }
      return { status: 'ok', payload: page ? [page] : [], user_expressions: expressions };
    };
    run().then(
      (reply) => this.#current === cell && this.#end(reply),
      (error) => this.#current === cell && this.#fail(error),
    );
  }

  interrupt(): void {
    this.publisher.recover();
    const cell = this.#current;
    if (!cell) return;
    const error = new Interrupted(fitIsRunning());
    cell.controller.abort(error);
    this.#fail(error);
  }

  #fail(error: unknown): void {
    const report = describeError(error);
    this.publisher.publish('error', report);
    this.#end({ status: 'error', ...report });
  }

  #end(reply: Json): void {
    settleMonitors(this.signal?.aborted ?? false);
    this.#current?.done({ ...reply, execution_count: this.#count });
    this.#current = running.signal = undefined;
    this.publisher.silent = false;
  }
}
