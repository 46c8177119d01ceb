/** Node's module hooks for what cells import. They run on a thread of their own. */
import { readFile, stat } from 'node:fs/promises';
import type { LoadHook, ResolveHook } from 'node:module';
import { stripTypes } from './rewrite.js';

const FROM_CELL = 'latentbook-cell:';
const OWN_FOLDER = new URL('../../', import.meta.url).href;
const TYPESCRIPT = /\.m?ts$/;

export const resolve: ResolveHook = async (specifier, context, next) => {
  const fromCell = specifier.startsWith(FROM_CELL);
  const [name, parentURL] = fromCell
    ? (JSON.parse(decodeURIComponent(specifier.slice(FROM_CELL.length))) as string[])
    : [specifier, context.parentURL];
  // Always the kernel's own copy, so that its results display.
  if (name === 'latentbook') return { url: `${OWN_FOLDER}index.js`, shortCircuit: true };

  // TypeScript files are imported by their compiled name, or with no ending.
  const spellings = name.startsWith('.') ? [name, name.replace(/(\.js)?$/, '.ts'), `${name}.js`] : [name];
  const failures: unknown[] = [];
  for (const spelling of spellings) {
    try {
      const found = await next(spelling, { ...context, parentURL });
      const url = new URL(found.url);
      const edited = fromCell || (parentURL?.includes('?edited=') ?? false);
      const installed = url.pathname.includes('/node_modules/') || found.url.startsWith(OWN_FOLDER);
      if (!edited || installed || url.protocol !== 'file:') return found;
      // A file of the user's loads afresh once it has changed.
      url.search = `edited=${(await stat(url)).mtimeMs}`;
      return { ...found, url: url.href };
    } catch (error) {
      failures.push(error);
    }
  }
  throw failures[0];
};

export const load: LoadHook = async (address, context, next) => {
  const url = new URL(address);
  if (url.protocol !== 'file:' || !TYPESCRIPT.test(url.pathname)) return next(address, context);
  const source = await readFile(url, 'utf8');
  try {
    return { format: 'module', source: stripTypes(source, false), shortCircuit: true };
  } catch (error) {
    throw new SyntaxError(`${decodeURIComponent(url.pathname)}: ${(error as Error).message}`, { cause: error });
  }
};
