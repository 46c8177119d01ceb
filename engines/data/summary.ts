import { sum } from '../linalg/products.js';
import type { Trial } from './dataset.js';

/** Statistics of each channel, over its observed values in all trials. */
export interface Summary {
  /** The steps of all trials together. */
  readonly steps: number;
  readonly missing: number;
  /** Whether every observed value is a whole number, 0 or more. */
  readonly counts: boolean;
  /** Where the first infinite value is, if there is one. It can be drawn but not fitted. */
  readonly infinite: string | undefined;
  readonly observed: Float64Array;
  readonly means: Float64Array;
  readonly variances: Float64Array;
}

export function summarize(trials: readonly Trial[], channels: readonly string[]): Summary {
  const width = channels.length;
  const [observed, origins, sums, squares] = [0, 1, 2, 3].map(() => new Float64Array(width));
  let missing = 0;
  let counts = true;
  let infinite: string | undefined;
  for (const { id, values } of trials) {
    const { data, rows } = values;
    for (let step = 0, at = 0; step < rows; step++) {
      for (let i = 0; i < width; i++) {
        const value = data[at++];
        if (!Number.isFinite(value)) {
          if (Number.isNaN(value)) missing++;
          else infinite ??= `trial ${id}, step ${step + 1}, channel ${JSON.stringify(channels[i])}`;
          continue;
        }
        // Sums about the channel's first value stay accurate under a large offset.
        if (observed[i]++ === 0) origins[i] = value;
        const shifted = value - origins[i];
        sums[i] += shifted;
        squares[i] += shifted * shifted;
        counts &&= value >= 0 && Number.isInteger(value);
      }
    }
  }
  return {
    steps: sum(trials.map((trial) => trial.values.rows)),
    missing,
    counts,
    infinite,
    observed,
    means: sums.map((total, i) => origins[i] + total / observed[i]),
    variances: squares.map((total, i) => Math.max(0, total / observed[i] - (sums[i] / observed[i]) ** 2)),
  };
}
