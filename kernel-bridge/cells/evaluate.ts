import { createRequire } from 'node:module';
import { runInThisContext } from 'node:vm';
import { clearOutput, display } from '../display/display.js';
import { cellUrl, importNames, loadModule } from './imports.js';
import { RUNTIME, rewrite } from './rewrite.js';
import { scope } from './scope.js';
import { locateSyntaxError, noteAwaited, rememberCell } from './traceback.js';

/** The signal that an interrupt of the running cell aborts. */
export const running: { signal: AbortSignal | undefined } = { signal: undefined };

/** Wraps each `await` of a cell. After an interrupt it never settles, so not even a `catch` can keep a loop going. */
function resume<Value>(awaited: Value, place?: string, signal = running.signal): Promise<Awaited<Value>> {
  const never = (): Promise<never> => new Promise(() => undefined);
  return Promise.resolve(awaited).then(
    (value) => (signal?.aborted ? never() : value),
    (error: unknown) => {
      if (signal?.aborted) return never();
      if (place) noteAwaited(error, place);
      throw error;
    },
  );
}

/** The same for each turn of a `for await`. */
async function* resumeEach<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
  const { signal } = running;
  for await (const item of items) yield await resume(item, undefined, signal);
}

Object.defineProperty(globalThis, RUNTIME, {
  value: {
    resume,
    resumeEach,
    load: loadModule,
    imports: importNames,
    get meta() {
      return { url: cellUrl(), dirname: process.cwd() };
    },
  },
});
Object.assign(globalThis, { display, clearOutput, require: (name: string): unknown => createRequire(cellUrl())(name) });
// The cell's own frame can lie deep below a library's.
Error.stackTraceLimit = 60;

/** Runs a cell. A promise on its last line is awaited. */
export async function evaluate(source: string, count: number): Promise<{ value: unknown }> {
  const filename = rememberCell(source, count);
  let body: () => Promise<{ value: unknown } | undefined>;
  try {
    const scripts = rewrite(source, filename, scope);
    body = runInThisContext(scripts.body, { filename }) as typeof body;
    runInThisContext(scripts.functions, { filename });
  } catch (error) {
    throw locateSyntaxError(error, filename);
  }
  const value = (await body())?.value;
  return { value: value instanceof Promise ? await resume(value) : value };
}
