import { type AnyNode, type Expression, type ImportDeclaration, type Pattern, type Program, parse } from 'acorn';
import { full } from 'acorn-walk';
import { transform } from 'sucrase';
import type { Scope } from './scope.js';

/** The global through which rewritten code reaches the kernel. */
export const RUNTIME = '__latentbook';

/**
 * A cell as two scripts, each on the lines of the original, so that stack traces need no source map.
 * What the cell declares becomes assignments to variables that outlive it.
 */
export interface Rewritten {
  /** Assigns the cell's functions, which are hoisted. */
  functions: string;
  /** Evaluates to an async function, which gives `{ value }` if the cell ends in an expression. */
  body: string;
}

export function stripTypes(source: string, keepUnusedImports: boolean): string {
  return transform(source, { transforms: ['typescript'], disableESTransforms: true, keepUnusedImports }).code;
}

function parseCell(source: string): { code: string; program: Program } {
  const attempt = (text: string): { code: string; program: Program } => {
    const code = stripTypes(text, true);
    // As a script, so that one cell may declare a name twice; the result runs in strict mode all the same.
    const options = {
      allowAwaitOutsideFunction: true,
      allowImportExportEverywhere: true,
      preserveParens: true,
      locations: true,
    };
    return { code, program: parse(code, { ecmaVersion: 'latest', ...options }) };
  };
  try {
    // At a prompt, braces mean an object.
    if (source.trim().startsWith('{') && source.trim().endsWith('}')) return attempt(`(${source})`);
  } catch {
    // It is a block after all.
  }
  return attempt(source);
}

export function completeness(source: string): 'complete' | 'incomplete' | 'invalid' {
  try {
    parseCell(source);
    return 'complete';
  } catch (error) {
    const { message, pos = 0 } = error as { message: string; pos?: number };
    return /Unterminated (template|comment)|end of input/.test(message) || pos >= source.trimEnd().length
      ? 'incomplete'
      : 'invalid';
  }
}

function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ObjectPattern':
      return pattern.properties.flatMap((property) =>
        namesIn(property.type === 'Property' ? property.value : property),
      );
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    case 'RestElement':
      return namesIn(pattern.argument);
    default:
      return [];
  }
}

function declaredBy(node: AnyNode): string[] {
  if (node.type === 'VariableDeclaration') return node.declarations.flatMap(({ id }) => namesIn(id));
  if (node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration') return node.id ? [node.id.name] : [];
  return node.type === 'ImportDeclaration' ? node.specifiers.map(({ local }) => local.name) : [];
}

const newlinesOf = (text: string): string => text.replace(/[^\n]/g, '');

/** Changes to a text, by the positions of the original. */
class Edits {
  readonly #edits: { start: number; end: number; text: string }[] = [];

  constructor(private readonly code: string) {}

  /** Line breaks in what is replaced are kept. */
  replace(start: number, end: number, text: string): void {
    this.#edits.push({ start, end, text: text + newlinesOf(this.code.slice(start, end)) });
  }

  insert(at: number, text: string): void {
    this.replace(at, at, text);
  }

  /** The edited text of one node. At one position, insertions come before a replacement. */
  render({ start: from, end: to }: { start: number; end: number }): string {
    let [text, at] = ['', from];
    const inside = this.#edits.filter(({ start, end }) => (start === end ? start > from : start >= from) && end <= to);
    for (const edit of inside.sort((a, b) => a.start - b.start || a.end - b.end)) {
      text += this.code.slice(at, edit.start) + edit.text;
      at = edit.end;
    }
    return text + this.code.slice(at, to);
  }
}

export function rewrite(source: string, filename: string, scope: Scope): Rewritten {
  const { code, program } = parseCell(source);
  const statements = program.body.map((node): AnyNode =>
    node.type === 'ExportNamedDeclaration' || node.type === 'ExportDefaultDeclaration'
      ? (node.declaration ?? node)
      : node,
  );
  for (const name of statements.flatMap(declaredBy)) scope.declare(name);

  const edits = new Edits(code);
  const placeOf = ({ loc }: AnyNode): string => JSON.stringify(`${filename}:${loc?.start.line}`);
  const used = new Set<string>();
  full(program, (node) => {
    if (node.type === 'Identifier') {
      used.add(node.name);
      if (scope.variableOf(node.name) !== node.name) edits.replace(node.start, node.end, scope.variableOf(node.name));
    } else if (node.type === 'ObjectExpression' || node.type === 'ObjectPattern') {
      for (const property of node.properties) {
        const name =
          property.type === 'Property' && property.shorthand && property.key.type === 'Identifier' && property.key.name;
        if (name && scope.variableOf(name) !== name) edits.insert(property.start, `${name}: `);
      }
    } else if (node.type === 'AwaitExpression') {
      edits.insert(node.start + 'await'.length, ` ${RUNTIME}.resume(`);
      edits.insert(node.end, `, ${placeOf(node)})`);
    } else if (node.type === 'ForOfStatement' && node.await) {
      edits.insert(node.right.start, ` ${RUNTIME}.resumeEach(`);
      edits.insert(node.right.end, ')');
    } else if (node.type === 'ImportExpression')
      edits.replace(node.start, node.start + 'import'.length, `${RUNTIME}.load`);
    else if (node.type === 'MetaProperty' && node.meta.name === 'import')
      edits.replace(node.start, node.end, `${RUNTIME}.meta`);
  });

  const importLine = (declaration: ImportDeclaration): string => {
    const { source: from, specifiers, attributes } = declaration;
    const bindings = specifiers.map((specifier) => {
      const { name } = specifier.local;
      const imported = specifier.type === 'ImportSpecifier' ? specifier.imported : undefined;
      const key = imported
        ? imported.type === 'Identifier'
          ? imported.name
          : imported.value
        : specifier.type === 'ImportDefaultSpecifier'
          ? 'default'
          : '*';
      // A name that only types mention need not exist at run time.
      const typeOnly = !used.has(name) && source.split(name).length > code.split(name).length;
      return { variable: scope.variableOf(name), wanted: { key, optional: typeOnly } };
    });
    const options = `{ with: { ${attributes.map((attribute) => code.slice(attribute.start, attribute.end)).join(', ')} } }`;
    const call = `${RUNTIME}.imports(${from.raw}, ${options}, ${JSON.stringify(bindings.map(({ wanted }) => wanted))})`;
    return `[${bindings.map(({ variable }) => variable).join(', ')}] = await ${RUNTIME}.resume(${call}, ${placeOf(declaration)})`;
  };

  const convert = (node: AnyNode, last: boolean): string => {
    const [name] = declaredBy(node).map((one) => scope.variableOf(one));
    switch (node.type) {
      case 'ImportDeclaration':
        return importLine(node);
      case 'FunctionDeclaration':
      case 'ClassDeclaration':
        return name ? `${name} = ${edits.render(node)}` : '';
      case 'VariableDeclaration': {
        const assignments = node.declarations.map((one, i) => {
          const gap = newlinesOf(code.slice(node.declarations[i - 1]?.end ?? node.start, one.start));
          return `${gap}(${edits.render(one)}${one.init || node.kind === 'var' ? '' : ' = undefined'})`;
        });
        return assignments.join(', ');
      }
      case 'ExpressionStatement':
        return last && shows(node.expression)
          ? `return { value: (${edits.render(node.expression)}) }`
          : edits.render(node);
      case 'ExportNamedDeclaration':
      case 'ExportAllDeclaration':
        return '';
      default:
        return edits.render(node);
    }
  };

  const scripts = { functions: '', body: '' };
  const lines = { functions: 1, body: 1 };
  const final = statements.findLast((node) => node.type !== 'EmptyStatement');
  for (const node of statements) {
    const script = node.type === 'FunctionDeclaration' ? 'functions' : 'body';
    const text =
      '\n'.repeat(Math.max(0, (node.loc?.start.line ?? 1) - lines[script])) + convert(node, node === final) + ';';
    scripts[script] += text;
    lines[script] += newlinesOf(text).length;
  }
  return { functions: `'use strict';${scripts.functions}`, body: `'use strict';(async () => {${scripts.body}\n})` };
}

/** An assignment shows nothing, as in Python. */
function shows(expression: Expression): boolean {
  return expression.type === 'ParenthesizedExpression'
    ? shows(expression.expression)
    : expression.type !== 'AssignmentExpression';
}
