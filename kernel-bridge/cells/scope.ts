import { runInThisContext } from 'node:vm';

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$\u200c\u200d]*$/u;

/** The ending of a variable that has the name of a global. */
export const RENAMED = '$cell';

/** The variables that cells have declared. Each is a global `let`, which a hot loop reads faster than a property. */
export class Scope {
  readonly #variables = new Map<string, string>();

  get names(): string[] {
    return [...this.#variables.keys()];
  }

  declare(name: string): void {
    if (this.#variables.has(name)) return;
    // A cell's `performance` or `process` must not hide the real one from the kernel and from libraries.
    const variable = name in globalThis ? name + RENAMED : name;
    runInThisContext(`let ${variable};`);
    this.#variables.set(name, variable);
  }

  variableOf(name: string): string {
    return this.#variables.get(name) ?? name;
  }

  /** The value of a variable or global, or `undefined`. */
  valueOf(name: string): unknown {
    if (!IDENTIFIER.test(name)) return undefined;
    return this.#variables.has(name)
      ? runInThisContext(this.variableOf(name))
      : (globalThis as Record<string, unknown>)[name];
  }
}

export const scope = new Scope();
