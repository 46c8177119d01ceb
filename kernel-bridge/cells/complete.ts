import { Model } from '../../engines/core/model.js';
import { registered } from '../../engines/core/registry.js';
import { datasetNames } from '../files/public-data.js';
import { afterModelCall, chainEnding, enclosingCall, exported, lookUp, prototypeChain } from './lookup.js';
import { scope } from './scope.js';

const KEYWORDS =
  'async await break case catch class const continue else export false finally for from function if import interface let new null of return switch throw true try type typeof while'.split(
    ' ',
  );
/** Members that are public only to the rest of Latentbook. */
const INTERNAL = new Set(['constructor', 'declaration', 'arrays', 'conform', 'inferNow', 'predictNow']);

function membersOf(value: unknown): string[] {
  const holders = [...prototypeChain(value)].filter((holder) => holder !== Object.prototype);
  // Listing the indices of a long array would take for ever.
  const listable =
    Array.isArray(value) || ArrayBuffer.isView(value) || typeof value === 'string' ? holders.slice(1) : holders;
  const ours = Object.values(exported).some(
    (candidate) => typeof candidate === 'function' && candidate.prototype && value instanceof candidate,
  );
  return listable
    .flatMap((holder) => Object.getOwnPropertyNames(holder))
    .filter(
      (name) =>
        /^[\p{L}$_][\p{L}\p{N}$_]*$/u.test(name) &&
        !name.startsWith('__') &&
        !(ours ? INTERNAL.has(name) : name === 'constructor'),
    );
}

/** What could stand where the word that ends `before` begins. */
function candidates(before: string, after: string): string[] {
  if (before.endsWith('.') && !before.endsWith('...')) {
    if (afterModelCall(before)) return membersOf(Model.prototype);
    const chain = chainEnding(before.replace(/\??\.$/, ''));
    return chain ? membersOf(lookUp(chain).value) : [];
  }
  if (/\bimport\s*\{[^}]*$/.test(before) && /^[^}]*\}\s*from\s*['"]latentbook['"]/.test(after))
    return Object.keys(exported);
  const call = enclosingCall(before);
  const { value, entry } = call ? lookUp(call.callee, call.before) : { value: undefined, entry: undefined };
  if (/['"]$/.test(before)) {
    if (/from\s*['"]$/.test(before)) return ['latentbook'];
    if (value === exported.dataset && !call?.brackets) return datasetNames;
    if (value === exported.model && !call?.brackets) return registered().map(({ name }) => name);
    return (entry?.options?.[/(\w+)\s*:\s*['"]$/.exec(before)?.[1] ?? '']?.enum ?? []).map(String);
  }
  if (entry?.options && call?.brackets === '{' && /[{,]\s*$/.test(before)) return Object.keys(entry.options);
  return [...scope.names, ...Object.keys(exported), ...membersOf(globalThis), ...KEYWORDS];
}

/** The completions of the word before the cursor, and where that word starts. */
export function complete(code: string, cursor: number): { matches: string[]; start: number } {
  const tail = code.slice(Math.max(0, cursor - 200), cursor);
  const word = /(?<=[:(]\s*['"])[\w-]*$/.exec(tail)?.[0] ?? /[\p{L}\p{N}_$]*$/u.exec(tail)?.[0] ?? '';
  const start = cursor - word.length;
  const matches = candidates(code.slice(0, start), code.slice(cursor)).filter((candidate) =>
    candidate.startsWith(word),
  );
  return { matches: [...new Set(matches)].sort(), start };
}
