import { inspect } from 'node:util';
import { type Found, chainEnding, declarationFor, enclosingCall, lookUp } from './lookup.js';

function describe(name: string, { value, entry }: Found): string | undefined {
  if (!entry) {
    if (typeof value === 'function') return Function.prototype.toString.call(value).slice(0, 2000);
    return value === undefined
      ? undefined
      : `${name} = ${inspect(value, { depth: 1, maxArrayLength: 20, maxStringLength: 500, customInspect: false })}`;
  }
  const declaration = declarationFor(value);
  const options = Object.entries(entry.options ?? {}).map(([option, help]) => {
    const choices = help.enum ? `: ${help.enum.map((choice) => JSON.stringify(choice)).join(' | ')}` : '';
    const preset = help.default === undefined ? '' : ` = ${JSON.stringify(help.default)}`;
    return `  ${option}${choices}${preset}${help.description ? `\n      ${help.description}` : ''}`;
  });
  const parts = [declaration ? `${name}(options?): Model` : entry.signature, entry.doc, declaration?.citation];
  return [...parts, options.length > 0 && `Options\n${options.join('\n')}`].filter(Boolean).join('\n\n');
}

/** Help for the name under the cursor, or else for the call that the cursor is in. */
export function inspectAt(code: string, cursor: number): string | undefined {
  const end = cursor + (/^[\p{L}\p{N}_$]*/u.exec(code.slice(cursor))?.[0].length ?? 0);
  const chain = chainEnding(code.slice(0, end));
  const direct = chain && describe(chain, lookUp(chain, code.slice(0, end - chain.length)));
  const call = enclosingCall(code.slice(0, cursor));
  return direct || (call && describe(call.callee, lookUp(call.callee, call.before)));
}
