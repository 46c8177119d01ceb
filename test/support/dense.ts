/** Slow, obviously right references on nested arrays. They share no code with the engines. */
import { expect } from 'vitest';

export type Grid = number[][];

export const indices = (count: number) => Array.from({ length: count }, (_, i) => i);
export const grid = (rows: number, columns: number, entry: (i: number, j: number) => number) =>
  indices(rows).map((i) => indices(columns).map((j) => entry(i, j)));
export const transpose = (a: Grid) => grid(a[0].length, a.length, (i, j) => a[j][i]);
export const times = (a: Grid, b: Grid) =>
  grid(a.length, b[0].length, (i, j) => a[i].reduce((sum, value, p) => sum + value * b[p][j], 0));
export const plus = (a: Grid, b: Grid) => a.map((row, i) => row.map((value, j) => value + b[i][j]));
export const dot = (a: number[], b: number[]) => a.reduce((sum, value, i) => sum + value * b[i], 0);
export const diagonal = (values: number[]) => grid(values.length, values.length, (i, j) => (i === j ? values[i] : 0));

/** Gauss-Jordan elimination, for a positive definite matrix. */
export function invert(a: Grid) {
  const n = a.length;
  const work = a.map((row, i) => [...row, ...indices(n).map((j) => +(i === j))]);
  let logDeterminant = 0;
  for (let i = 0; i < n; i++) {
    const pivot = work[i][i];
    logDeterminant += Math.log(pivot);
    work[i] = work[i].map((value) => value / pivot);
    for (let r = 0; r < n; r++) if (r !== i) work[r] = work[r].map((value, j) => value - work[r][i] * work[i][j]);
  }
  return { inverse: work.map((row) => row.slice(n)), logDeterminant };
}

/** A Gaussian over a trial's latents, indexed by step and then latent. */
export interface Prior {
  mean: number[];
  covariance: Grid;
}

/** Writes latents and observations as one Gaussian, and conditions it on the values that are not NaN. */
export function condition(prior: Prior, { C, d, R }: { C: Grid; d: number[]; R: number[] | Grid }, values: Grid) {
  const [steps, q, k] = [values.length, C.length, C[0].length];
  const noise = Array.isArray(R[0]) ? (R as Grid) : diagonal(R as number[]);
  const n = steps * k;
  const map = [
    ...diagonal(indices(n).map(() => 1)),
    ...grid(steps * q, n, (i, j) => (Math.floor(i / q) === Math.floor(j / k) ? C[i % q][j % k] : 0)),
  ];
  const mean = map.map((row, i) => dot(row, prior.mean) + (i < n ? 0 : d[(i - n) % q]));
  const joint = times(times(map, prior.covariance), transpose(map));
  for (let t = 0; t < steps; t++)
    for (let i = 0; i < q; i++) for (let j = 0; j < q; j++) joint[n + t * q + i][n + t * q + j] += noise[i][j];

  const flat = values.flat();
  const seen = indices(flat.length).filter((i) => !Number.isNaN(flat[i]));
  const { inverse, logDeterminant } = invert(seen.map((i) => seen.map((j) => joint[n + i][n + j])));
  const residual = seen.map((i) => flat[i] - mean[n + i]);
  const cross = joint.map((row) => seen.map((j) => row[n + j]));
  const gain = cross.map((row) => inverse.map((column) => dot(row, column)));
  const meanAt = (i: number) => mean[i] + dot(gain[i], residual);
  const covarianceAt = (i: number, j: number) => joint[i][j] - dot(gain[i], cross[j]);
  return {
    logLikelihood:
      -(
        dot(
          residual,
          inverse.map((row) => dot(row, residual)),
        ) +
        logDeterminant +
        seen.length * Math.log(2 * Math.PI)
      ) / 2,
    mean: grid(steps, k, (t, j) => meanAt(t * k + j)),
    covariance: indices(steps).map((t) => grid(k, k, (i, j) => covarianceAt(t * k + i, t * k + j))),
    pathCovariance: () => grid(n, n, covarianceAt),
    valueMean: grid(steps, q, (t, i) => meanAt(n + t * q + i)),
    valueVariance: grid(steps, q, (t, i) => covarianceAt(n + t * q + i, n + t * q + i)),
  };
}

export function ldsPrior({ A, b, B, Q, initialMean, initialCovariance }, steps: number, inputs?: Grid): Prior {
  const k = A.length;
  const means = [initialMean];
  const blocks: Grid[][] = [[initialCovariance]];
  for (let t = 1; t < steps; t++) {
    means.push(A.map((row, i) => dot(row, means[t - 1]) + b[i] + (B ? dot(B[i], inputs![t]) : 0)));
    blocks.push([
      ...blocks[t - 1].map((block) => times(A, block)),
      plus(times(times(A, blocks[t - 1][t - 1]), transpose(A)), Q),
    ]);
  }
  const entry = (i: number, j: number) =>
    i < j ? entry(j, i) : blocks[Math.floor(i / k)][Math.floor(j / k)][i % k][j % k];
  return { mean: means.flat(), covariance: grid(steps * k, steps * k, entry) };
}

export function gpfaPrior({ timescales, nugget }, steps: number, binSize = 1): Prior {
  const k = timescales.length;
  const entry = (i: number, j: number) => {
    const lag = (Math.floor(i / k) - Math.floor(j / k)) * binSize;
    return i % k === j % k
      ? (1 - nugget) * Math.exp(-(lag ** 2) / (2 * timescales[i % k] ** 2)) + (i === j ? nugget : 0)
      : 0;
  };
  return { mean: indices(steps * k).map(() => 0), covariance: grid(steps * k, steps * k, entry) };
}

const flatten = (value): number[] =>
  typeof value === 'number' ? [value] : value.toArray ? flatten(value.toArray()) : Array.from(value).flatMap(flatten);

/** Every entry agrees to `tolerance`, absolutely. */
export function expectClose(actual: unknown, expected: unknown, tolerance = 1e-8) {
  const [got, wanted] = [flatten(actual), flatten(expected)];
  expect(got.length).toBe(wanted.length);
  expect(got.reduce((worst, value, i) => Math.max(worst, Math.abs(value - wanted[i])), 0)).toBeLessThanOrEqual(
    tolerance,
  );
}

export function expectRising(objective: readonly number[]) {
  const falls = objective.slice(1).map((value, i) => (objective[i] - value) / Math.abs(value));
  expect(objective.every(Number.isFinite)).toBe(true);
  expect(Math.max(0, ...falls)).toBeLessThan(1e-9);
}
