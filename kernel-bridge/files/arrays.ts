import { Dataset, type Label, type TrialInit } from '../../engines/data/dataset.js';
import { InputError } from '../../engines/errors.js';
import { Matrix } from '../../engines/linalg/matrix.js';
import { range } from '../../engines/linalg/products.js';
import { counted, rounded } from '../../engines/text.js';
import type { ReadOptions } from './options.js';
import type { NumericNode, TreeNode } from './tree.js';

/** An array at some path, with the struct that it is a field of. */
interface Leaf {
  node: TreeNode;
  siblings?: Map<string, TreeNode>;
}

/** An axis this many times longer than the other is taken for time, with a notice. */
const CLEARLY_LONGER = 5;

const sizeOf = (node: NumericNode): number => node.shape.reduce((a, b) => a * b);
const numeric = (leaves: Leaf[]): NumericNode[] =>
  leaves.flatMap(({ node }) => (node.kind === 'numeric' ? [node] : []));

/** Lists the leaves under each dotted path. The elements of a struct array or a cell share one path: they are trials. */
function collect(node: TreeNode, path: string, found: Map<string, Leaf[]>, siblings?: Map<string, TreeNode>): void {
  if (node.kind === 'list') for (const item of node.items) collect(item, path, found);
  else if (node.kind === 'records') {
    for (const record of node.records)
      for (const [field, child] of record) collect(child, `${path}.${field}`, found, record);
  } else if (!found.get(path)?.push({ node, siblings })) found.set(path, [{ node, siblings }]);
}

function describe(path: string, leaves: Leaf[]): string {
  const shapes = [...new Set(numeric(leaves).map((node) => node.shape.join(' × ')))];
  const shape = shapes.length > 1 ? `${shapes[0]} and other shapes` : shapes[0];
  return `${path} (${leaves.length > 1 ? `${leaves.length} of ` : ''}${shape})`;
}

function choose(variables: Map<string, TreeNode>, variable: string | undefined): [string, Leaf[]] {
  const found = new Map<string, Leaf[]>();
  for (const [name, node] of variables) collect(node, name, found);
  const candidates = [...found].filter(
    ([, leaves]) => numeric(leaves).length === leaves.length && numeric(leaves).some((node) => sizeOf(node) > 1),
  );
  const choices = (among: [string, Leaf[]][]): string =>
    among
      .slice(0, 30)
      .map((candidate) => describe(...candidate))
      .join(', ');
  if (variable !== undefined && found.has(variable)) {
    const leaves = found.get(variable) ?? [];
    const odd = leaves.find(({ node }) => node.kind !== 'numeric')?.node;
    if (!odd) return [variable, leaves];
    throw new InputError(`${variable} holds ${odd.kind === 'other' ? odd.description : odd.kind}, not real numbers.`);
  }
  if (candidates.length === 0) throw new InputError('There is no array of real numbers in it.');
  const inside = candidates.filter(([path]) => variable === undefined || path.startsWith(`${variable}.`));
  if (inside.length === 1) return inside[0];
  if (inside.length === 0)
    throw new InputError(`There is no array ${JSON.stringify(variable)}. There are: ${choices(candidates)}.`);
  throw new InputError(
    `Several arrays could be the data. Choose one with the option \`variable\`: ${choices(inside)}.`,
  );
}

function guessLayout(path: string, leaves: Leaf[], notices: string[]): string {
  const shapes = numeric(leaves).map((node) => node.shape);
  const [rows, columns] = shapes[0];
  if (shapes[0].length === 3) {
    throw new InputError(
      `Say what the axes of ${describe(path, leaves)} are with the option \`layout\`, such as trial-by-time-by-channel.`,
    );
  }
  const [rowsVary, columnsVary] = [0, 1].map((axis) => shapes.some((shape) => shape[axis] !== shapes[0][axis]));
  if (rowsVary !== columnsVary) return rowsVary ? 'time-by-channel' : 'channel-by-time';
  if (Math.max(rows, columns) < CLEARLY_LONGER * Math.min(rows, columns)) {
    throw new InputError(
      `Either axis of ${describe(path, leaves)} could be time. Set the option \`layout\` to time-by-channel or channel-by-time.`,
    );
  }
  const layout = rows > columns ? 'time-by-channel' : 'channel-by-time';
  notices.push(`Took the longer axis of ${describe(path, leaves)} for time. Set \`layout\` to ${layout} to confirm.`);
  return layout;
}

/** The short fields beside the data, such as a condition or a target. */
function labelsOf({ node, siblings }: Leaf): Record<string, Label> {
  const labels = [...(siblings ?? [])].flatMap(([field, value]): [string, Label][] => {
    if (value.kind === 'text' && value.rows.length === 1) return [[field, value.rows[0]]];
    if (value === node || value.kind !== 'numeric' || sizeOf(value) < 1 || sizeOf(value) > 3) return [];
    const numbers = Array.from(value.values());
    return [[field, numbers.length === 1 ? numbers[0] : `(${numbers.map((number) => rounded(number, 6)).join(', ')})`]];
  });
  return Object.fromEntries(labels);
}

function trialsOf(node: NumericNode, axes: string[], place: string): Matrix[] {
  if (node.shape.length !== axes.length) {
    throw new InputError(
      `${place} is ${node.shape.join(' × ')}, but the layout ${axes.join('-by-')} has ${axes.length} axes.`,
    );
  }
  const [trial, time, channel] = ['trial', 'time', 'channel'].map((name) => {
    const axis = axes.indexOf(name);
    return axis < 0
      ? { size: 1, stride: 0 }
      : { size: node.shape[axis], stride: node.shape.slice(0, axis).reduce((a, b) => a * b, 1) };
  });
  const values = node.values();
  return range(trial.size).map((n) =>
    Matrix.build(time.size, channel.size, (t, i) => values[n * trial.stride + t * time.stride + i * channel.stride]),
  );
}

/** Finds the recording among a file's arrays. */
export function datasetFromArrays(variables: Map<string, TreeNode>, options: ReadOptions): Dataset {
  if (options.inputs || options.labels)
    throw new InputError('The options `inputs` and `labels` name the columns of a table.');
  const [path, all] = choose(variables, options.variable);
  const leaves = all.filter((leaf) => sizeOf(leaf.node as NumericNode) > 0);
  if (leaves.length === 0) throw new InputError(`${path} is empty.`);
  const notices =
    leaves.length < all.length ? [`Left out ${counted(all.length - leaves.length, 'empty element')} of ${path}.`] : [];
  const axes = (options.layout ?? guessLayout(path, leaves, notices)).split('-by-');
  const trials = leaves.flatMap((leaf): TrialInit[] => {
    const { trialId, ...labels } = all.length > 1 ? labelsOf(leaf) : {};
    const matrices = trialsOf(leaf.node as NumericNode, axes, path);
    return matrices.map((values) => ({ values, labels, id: matrices.length === 1 ? trialId : undefined }));
  });
  return new Dataset(trials, { binSize: options.sampleRate && 1 / options.sampleRate, notices });
}
