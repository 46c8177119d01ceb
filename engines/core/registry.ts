import { InputError } from '../errors.js';
import type { Declaration } from './declaration.js';

const declarations = new Map<string, Declaration>();

export function register(declaration: Declaration): void {
  if (declarations.has(declaration.name)) throw new Error(`The model ${declaration.name} is declared twice.`);
  declarations.set(declaration.name, declaration);
}

export function registered(): Declaration[] {
  return [...declarations.values()];
}

export function declarationOf(name: string): Declaration {
  const declaration = declarations.get(name);
  if (declaration) return declaration;
  throw new InputError(
    `There is no model ${JSON.stringify(name)}. The models are ${[...declarations.keys()].join(', ')}.`,
  );
}
