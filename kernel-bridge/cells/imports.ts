import { isBuiltin, register } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as latentbook from '../../index.js';

/** Imports resolve as if the cell were a file in the working folder. */
export const cellUrl = (): string => pathToFileURL(join(process.cwd(), '[cell]')).href;

let hooked = false;

export async function loadModule(specifier: unknown, options?: ImportCallOptions): Promise<Record<string, unknown>> {
  const name = String(specifier);
  if (name === 'latentbook') return latentbook;
  if (isBuiltin(name)) return import(name) as Promise<Record<string, unknown>>;
  // The hooks need a thread of their own, so they wait until a cell wants them.
  if (!hooked) register('./import-hooks.js', import.meta.url);
  hooked = true;
  return import(`latentbook-cell:${encodeURIComponent(JSON.stringify([name, cellUrl()]))}`, options) as Promise<
    Record<string, unknown>
  >;
}

/** The values that an import statement binds. The key `*` is the whole module. */
export async function importNames(
  specifier: string,
  options: ImportCallOptions,
  wanted: { key: string; optional: boolean }[],
): Promise<unknown[]> {
  const module = await loadModule(specifier, options);
  return wanted.map(({ key, optional }) => {
    if (key === '*') return module;
    // Node cannot always see the named exports of a CommonJS module.
    const holder = [module, Object(module.default) as Record<string, unknown>].find((candidate) =>
      Object.hasOwn(candidate, key),
    );
    if (!holder && !optional) throw new SyntaxError(`${JSON.stringify(specifier)} has no export named ${key}.`);
    return holder?.[key];
  });
}
