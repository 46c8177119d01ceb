/** What completion and inspection share. Neither ever calls a user's function or getter. */
import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { Model } from '../../engines/core/model.js';
import { registered } from '../../engines/core/registry.js';
import * as latentbook from '../../index.js';
import { built } from '../environment/paths.js';
import { readOptions } from '../files/options.js';
import { datasetOptions } from '../files/public-data.js';
import { scope } from './scope.js';

export interface OptionHelp {
  description?: string;
  default?: unknown;
  enum?: unknown[];
}

export interface ApiEntry {
  signature: string;
  doc: string;
  /** The fields of its options argument. */
  options?: Record<string, OptionHelp>;
}

/** A dotted name with constant indices, such as `data.trials[0].values`. */
export const CHAIN = String.raw`[\p{L}_$][\p{L}\p{N}_$]*(?:\??\.[\p{L}_$][\p{L}\p{N}_$]*|\[\d+\])*`;

export const exported = latentbook as Record<string, unknown>;
const ownClasses = new Set(Object.values(exported));

let api: Map<string, ApiEntry> | undefined;

/** From the build's digest of the public API, by names such as `read` and `Fit.infer`. */
function apiEntry(name: string): ApiEntry | undefined {
  api ??= new Map(Object.entries(JSON.parse(readFileSync(built('api.json'), 'utf8')) as Record<string, ApiEntry>));
  return api.get(name);
}

export function* prototypeChain(value: unknown): Generator<object> {
  if (value === undefined || value === null) return;
  for (let holder = Object(value) as object | null; holder; holder = Object.getPrototypeOf(holder) as object | null)
    yield holder;
}

function member(owner: unknown, key: string): unknown {
  for (const holder of prototypeChain(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, key);
    if (descriptor)
      return descriptor.get && ownClasses.has(holder.constructor) ? descriptor.get.call(owner) : descriptor.value;
  }
  return undefined;
}

export interface Found {
  value: unknown;
  entry: ApiEntry | undefined;
}

/** Follows a chain from a variable. Our exports are known before they are imported, and so is what `gpfa(...)` gives. */
export function lookUp(chain: string, before = ''): Found {
  const keys = chain.match(/[^.?[\]]+/g) ?? [];
  const fromModel = afterModelCall(before);
  let owner: unknown;
  let value = fromModel ? Model.prototype : (scope.valueOf(keys[0] ?? '') ?? member(exported, keys[0] ?? ''));
  for (const key of keys.slice(fromModel ? 0 : 1)) [owner, value] = [value, member(value, key)];

  const exportName = Object.keys(exported).find((name) => typeof value === 'function' && exported[name] === value);
  const ownerClass = ownClasses.has(owner) ? owner : member(owner, 'constructor');
  const memberName =
    typeof ownerClass === 'function' && ownClasses.has(ownerClass) && `${ownerClass.name}.${keys.at(-1)}`;
  const entry = apiEntry(exportName ?? (memberName || ''));
  const schema =
    value === latentbook.read
      ? readOptions
      : value === latentbook.dataset
        ? datasetOptions
        : declarationFor(value)?.options;
  const options = schema && (z.toJSONSchema(schema, { io: 'input' }).properties as Record<string, OptionHelp>);
  return { value, entry: entry && { ...entry, options: options ?? entry.options } };
}

export function declarationFor(value: unknown): ReturnType<typeof registered>[number] | undefined {
  return typeof value === 'function' && ownClasses.has(value)
    ? registered().find(({ name }) => name === value.name)
    : undefined;
}

/** Whether the text ends in a call of a model and a dot, as `gpfa({ latents: 8 }).` does. */
export function afterModelCall(text: string): boolean {
  const call = /\)\s*\.$/.exec(text) && enclosingCall(text.slice(0, text.lastIndexOf(')')));
  return Boolean(call && declarationFor(lookUp(call.callee).value));
}

/** The innermost call that is still open at the end of the text, and the brackets opened since. */
export function enclosingCall(text: string): { callee: string; before: string; brackets: string } | undefined {
  const bare = text.replace(/'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|`[^`]*`|\/\/.*/g, (literal) =>
    ' '.repeat(literal.length),
  );
  const open: number[] = [];
  for (let i = 0; i < bare.length; i++) {
    if ('([{'.includes(bare[i])) open.push(i);
    else if (')]}'.includes(bare[i])) open.pop();
  }
  const at = open.findLastIndex((position) => bare[position] === '(');
  const callee = at < 0 ? undefined : chainEnding(text.slice(0, open[at]));
  if (!callee) return undefined;
  return {
    callee,
    before: text.slice(0, open[at] - callee.length),
    brackets: open
      .slice(at + 1)
      .map((position) => bare[position])
      .join(''),
  };
}

export function chainEnding(text: string): string | undefined {
  return new RegExp(`${CHAIN}$`, 'u').exec(text.slice(-300))?.[0];
}
