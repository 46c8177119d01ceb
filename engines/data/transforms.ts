import { InputError } from '../errors.js';
import { Matrix } from '../linalg/matrix.js';
import { counted, listed } from '../text.js';
import type { Trial } from './dataset.js';

export const transformNames = ['sqrt', 'log1p'] as const;
export type Transform = (typeof transformNames)[number];

export function transformTrial(trial: Trial, transform: Transform, channels: readonly string[]): Trial {
  if (!transformNames.includes(transform)) {
    throw new InputError(`There is no transform ${JSON.stringify(transform)}. Choose from ${listed(transformNames)}.`);
  }
  const { rows, columns, data } = trial.values;
  const change = Math[transform];
  const values = new Matrix(rows, columns);
  for (let at = 0; at < data.length; at++) {
    if (data[at] < 0) {
      const place = `trial ${trial.id}, step ${Math.floor(at / columns) + 1}, channel ${JSON.stringify(channels[at % columns])}`;
      throw new InputError(`The ${transform} transform needs values of 0 or more, but ${place} is ${data[at]}.`);
    }
    values.data[at] = change(data[at]);
  }
  return { ...trial, values };
}

export function rebinTrial(trial: Trial, factor: number, combine: 'sum' | 'mean'): Trial {
  if (trial.values.rows < factor) {
    throw new InputError(
      `Trial ${trial.id} has ${counted(trial.values.rows, 'step')}, too few for one bin of ${factor}. Lower binSize.`,
    );
  }
  const inputs = trial.inputs && mergeRows(trial.inputs, factor, 'mean');
  return { ...trial, values: mergeRows(trial.values, factor, combine), inputs };
}

/** A sum with a gap in it is missing, as it would undercount. A mean uses the values that are there. */
export function mergeRows({ rows, columns, data }: Matrix, factor: number, combine: 'sum' | 'mean'): Matrix {
  const merged = new Matrix(Math.floor(rows / factor), columns);
  const present = new Float64Array(columns);
  for (let bin = 0, at = 0; bin < merged.rows; bin++) {
    const totals = merged.row(bin);
    present.fill(0);
    for (let step = 0; step < factor; step++) {
      for (let i = 0; i < columns; i++, at++) {
        if (Number.isNaN(data[at])) continue;
        totals[i] += data[at];
        present[i]++;
      }
    }
    for (let i = 0; i < columns; i++) {
      if (combine === 'mean') totals[i] /= present[i];
      else if (present[i] < factor) totals[i] = NaN;
    }
  }
  return merged;
}

/** Steps `start` up to `end` of a trial, sharing its memory. */
export function cropTrial(trial: Trial, start: number, end: number, binSize = 1): Trial {
  return {
    ...trial,
    values: trial.values.rowRange(start, end),
    inputs: trial.inputs?.rowRange(start, end),
    times: trial.times?.subarray(start, end),
    start: trial.start + start * binSize,
  };
}

/** Cuts a trial into pieces whose lengths differ by at most one step. Every step is used exactly once. */
export function splitTrial(trial: Trial, longest: number, binSize = 1): Trial[] {
  const { rows } = trial.values;
  const pieces = Math.ceil(rows / longest);
  const edge = (piece: number): number => Math.round((piece * rows) / pieces);
  return Array.from({ length: pieces }, (_, piece) => cropTrial(trial, edge(piece), edge(piece + 1), binSize));
}
