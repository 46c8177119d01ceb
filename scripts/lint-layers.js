// The ESLint rule that holds each folder to what it may import. docs/architecture.md has the table.
import { isBuiltin } from 'node:module';
import { dirname, relative, resolve } from 'node:path';

/** @param {string} path */
const familyOf = (path) => /^engines\/models\/([^/]+)\//.exec(path)?.[1];

/**
 * @param {string} from The importing file, from the project's root.
 * @param {string} to A file from the root, or a package's name.
 * @param {{ local: boolean, typeOnly: boolean }} how
 * @returns {string | false} What is wrong.
 */
function violation(from, to, { local, typeOnly }) {
  const [layer, target] = [from, to].map((path) => path.split('/')[0]);
  const inBrowser = from.startsWith('widgets/browser/');
  const isJupyter = /^(@jupyter|@lumino\/)/.test(to);
  if (!local) {
    if (['engines', 'widgets', 'extension'].includes(layer) && (isBuiltin(to) || /^(koffi|zeromq)$/.test(to)))
      return `${layer}/ must run in a browser`;
    if (isJupyter && layer !== 'extension' && layer !== 'test') return 'only extension/ uses JupyterLab';
    return target === 'plotly.js' && !inBrowser && 'only widgets/browser/ uses plotly.js';
  }
  switch (layer) {
    case 'engines':
      if (target !== 'engines') return 'engines/ imports nothing above it';
      if (from === 'engines/index.ts' || from === 'engines/models/index.ts') return false;
      return (
        familyOf(to) !== undefined &&
        familyOf(to) !== familyOf(from) &&
        'what two families need belongs in engines/inference/'
      );
    case 'widgets':
      if (target === 'engines') return !typeOnly && 'widgets/ takes only types from engines/';
      if (target !== 'widgets') return 'widgets/ imports only itself and types from engines/';
      return (
        !inBrowser && to.startsWith('widgets/browser/') && 'the pure half of widgets/ must not import the browser half'
      );
    case 'kernel-bridge':
      return (
        (!['kernel-bridge', 'engines', 'widgets', 'index.js'].includes(target) || to.startsWith('widgets/browser/')) &&
        'kernel-bridge/ imports engines/ and the pure half of widgets/'
      );
    case 'extension':
      return !['extension', 'widgets'].includes(target) && 'extension/ imports only widgets/';
    case 'notebooks':
      return !['notebooks', 'index.js'].includes(target) && 'notebooks/ uses the public API';
    default:
      return false;
  }
}

/** @type {import('eslint').Rule.RuleModule} */
export const layers = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    /** @param {string} path */
    const fromRoot = (path) => relative(context.cwd, path).replaceAll('\\', '/');
    /** @param {import('eslint').Rule.Node & { source?: unknown, importKind?: string, exportKind?: string }} node */
    const check = (node) => {
      const name = /** @type {{ value?: unknown } | null | undefined} */ (node.source)?.value;
      if (typeof name !== 'string') return;
      const local = name.startsWith('.');
      const to = local ? fromRoot(resolve(dirname(context.filename), name)) : name;
      const problem = violation(fromRoot(context.filename), to, {
        local,
        typeOnly: (node.importKind ?? node.exportKind) === 'type',
      });
      if (problem) context.report({ node, message: `Cannot import ${name}: ${problem}.` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
