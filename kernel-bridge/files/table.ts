import { Dataset, type Label, type TrialInit, defaultChannelNames } from '../../engines/data/dataset.js';
import { InputError } from '../../engines/errors.js';
import { Matrix } from '../../engines/linalg/matrix.js';
import { range } from '../../engines/linalg/products.js';
import { listed, rounded } from '../../engines/text.js';
import type { ReadOptions } from './options.js';

/** Cells as they were written, with the line of the file that each row came from. */
export interface Table {
  names: string[] | undefined;
  rows: string[][];
  lines: number[];
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const MISSING = /^(|na|n\/a|#n\/a|[+-]?nan|null|none)$/i;
const INFINITE = /^[+-]?inf(inity)?$/i;
/** Times may stray this share of a step from an even grid, as they do when rounded for printing. */
const JITTER = 0.02;

/** NaN for a missing value, and `undefined` for text. */
export function parseNumber(cell: string): number | undefined {
  const text = cell.trim();
  if (DECIMAL.test(text)) return Number(text);
  if (MISSING.test(text)) return NaN;
  return INFINITE.test(text) ? (text.startsWith('-') ? -Infinity : Infinity) : undefined;
}

const asLabel = (cell: string): Label => (String(Number(cell)) === cell.trim() ? Number(cell) : cell.trim());

interface Roles {
  trial: number;
  time: number;
  inputs: number[];
  labels: number[];
  channels: number[];
}

function assignRoles(
  { rows }: Table,
  names: string[],
  header: boolean,
  options: ReadOptions,
  notices: string[],
): Roles {
  const special = (wanted: string): number => {
    const matches = range(names.length).filter((i) => names[i].toLowerCase() === wanted);
    if (matches.length > 1)
      throw new InputError(`Columns ${matches[0] + 1} and ${matches[1] + 1} are both named ${wanted}.`);
    return matches[0] ?? -1;
  };
  const named = (wanted: string[] = []): number[] =>
    wanted.map((name) => {
      if (names.includes(name)) return names.indexOf(name);
      throw new InputError(`There is no column ${JSON.stringify(name)}. The columns are ${listed(names, 20)}.`);
    });
  const roles: Roles = {
    trial: special('trial'),
    time: special('time'),
    inputs: named(options.inputs),
    labels: named(options.labels),
    channels: named(options.channels),
  };
  if (options.channels) return roles;
  for (let i = 0; i < names.length; i++) {
    if ([roles.trial, roles.time, ...roles.inputs, ...roles.labels].includes(i)) continue;
    const nameless = header && names[i] === '';
    if (nameless && rows.every((row) => row[i].trim() === '')) continue;
    if (nameless && i === 0 && rows.every((row) => /^\d+$/.test(row[0].trim())))
      notices.push('Took the nameless first column for row numbers.');
    else if (nameless) throw new InputError(`Column ${i + 1} has no name.`);
    else if (roles.trial >= 0 && rows.every((row) => parseNumber(row[i]) === undefined)) roles.labels.push(i);
    else roles.channels.push(i);
  }
  return roles;
}

/** The spacing of times that lie on an even grid in every trial. */
function evenSpacing(trials: Float64Array[]): number | undefined {
  const spans = trials.map((times) => times[times.length - 1] - times[0]);
  const step = spans.reduce((a, b) => a + b) / trials.reduce((steps, times) => steps + times.length - 1, 0);
  const even = trials.every((times) => times.every((time, i) => Math.abs(time - times[0] - i * step) <= JITTER * step));
  return even && step > 0 ? Number(step.toPrecision(10)) : undefined;
}

/** A row is a step and a column a channel, but for the columns named `trial` and `time`. */
export function datasetFromTable(table: Table, options: ReadOptions): Dataset {
  if (options.variable !== undefined)
    throw new InputError('A table has no variables. To pick columns, use the option `channels`.');
  if (options.layout === 'channel-by-time') table = transposed(table);
  else if (options.layout && options.layout !== 'time-by-channel')
    throw new InputError(`A table has two axes, so its layout cannot be ${options.layout}.`);
  const { rows, lines } = table;
  const names = table.names ?? defaultChannelNames(rows[0].length);
  const notices: string[] = [];
  if (!table.names && rows[0].length > 2 && rows[0].every((cell, i) => cell.trim() === String(i))) {
    notices.push('Read the first row (0, 1, 2, ...) as data. If it is a header, give the columns names.');
  }
  const doubtful = table.names?.find((name) => name.includes('.') && DECIMAL.test(name));
  if (doubtful) notices.push(`Took the first row for a header as it holds words, though it also holds ${doubtful}.`);
  const roles = assignRoles(table, names, table.names !== undefined, options, notices);
  const place = (row: number, column: number): string =>
    options.layout === 'channel-by-time'
      ? `Line ${lines[column]}, cell ${row + 1}`
      : `Line ${lines[row]}, column ${JSON.stringify(names[column])}`;
  const numbers = (members: number[], columns: number[], complete: boolean): Matrix =>
    Matrix.build(members.length, columns.length, (step, j) => {
      const cell = rows[members[step]][columns[j]];
      const value = parseNumber(cell);
      if (value !== undefined && (!complete || Number.isFinite(value))) return value;
      throw new InputError(
        `${place(members[step], columns[j])}: ${JSON.stringify(cell.slice(0, 60))} is not a${complete ? ' finite' : ''} number.`,
      );
    });

  const groups = new Map<string, number[]>();
  rows.forEach((row, i) => {
    if ((roles.trial >= 0 || roles.time >= 0) && row.every((cell) => cell.trim() === '')) return;
    const key = roles.trial < 0 ? '1' : row[roles.trial].trim();
    if (key === '') throw new InputError(`${place(i, roles.trial)} is empty.`);
    if (!groups.get(key)?.push(i)) groups.set(key, [i]);
  });
  const trials = [...groups].map(([id, members]): TrialInit & { times?: Float64Array } => {
    const times = roles.time < 0 ? undefined : numbers(members, [roles.time], true).data;
    const disorder = times?.findIndex((time, i) => time <= times[i - 1]) ?? -1;
    if (disorder >= 0) {
      throw new InputError(
        `${place(members[disorder], roles.time)}: time does not increase. Sort the rows, or mark trials with a column named trial.`,
      );
    }
    const labels = roles.labels.map((column) => {
      const change = members.find((row) => rows[row][column].trim() !== rows[members[0]][column].trim());
      if (change === undefined) return [names[column], asLabel(rows[members[0]][column])] as const;
      throw new InputError(
        `${place(change, column)}: a label changes within trial ${id}. To leave the column out, use the option \`channels\`.`,
      );
    });
    const inputs = roles.inputs.length > 0 ? numbers(members, roles.inputs, true) : undefined;
    return {
      id: asLabel(id),
      values: numbers(members, roles.channels, false),
      inputs,
      times,
      labels: Object.fromEntries(labels),
    };
  });

  const timed = trials.flatMap(({ times }) => (times ? [times] : []));
  const spacing = timed.length > 0 ? evenSpacing(timed) : undefined;
  const stated = options.sampleRate && 1 / options.sampleRate;
  const irregular = spacing === undefined && timed.some((times) => times.length > 1);
  if (stated && irregular) throw new InputError('The time column is not evenly spaced, so `sampleRate` cannot apply.');
  const overruled = stated && spacing && Math.abs(stated / spacing - 1) > JITTER;
  if (overruled)
    notices.push(`The time column steps by ${rounded(spacing)}; \`sampleRate\` makes that ${rounded(stated)} s.`);
  const onGrid = ({ times, ...trial }: (typeof trials)[number]): TrialInit => ({
    ...trial,
    start: (times?.[0] ?? 0) * (overruled ? stated / spacing : 1),
  });
  return new Dataset(irregular ? trials : trials.map(onGrid), {
    channels: roles.channels.map((i) => names[i]),
    inputNames: roles.inputs.map((i) => names[i]),
    binSize: stated ?? spacing,
    notices,
  });
}

function transposed({ names, rows, lines }: Table): Table {
  if (names) throw new InputError('A channel-by-time table must hold numbers alone, with no header.');
  return { names, lines, rows: range(rows[0].length).map((step) => rows.map((row) => row[step])) };
}
