import { Dataset, Matrix, Random } from '../../index.js';
import { type Grid, diagonal, gpfaPrior, grid, indices, ldsPrior, plus, times, transpose } from './dense.js';

export const normals = (random: Random, rows: number, columns: number, scale = 1) =>
  grid(rows, columns, () => scale * random.normal());

export function covariance(random: Random, size: number, scale = 1) {
  const root = normals(random, size, size, Math.sqrt(scale / size));
  return plus(times(root, transpose(root)), diagonal(indices(size).map(() => 0.3 * scale)));
}

export function readout(random: Random, channels: number, latents: number) {
  return {
    C: normals(random, channels, latents),
    d: normals(random, 1, channels)[0],
    R: indices(channels).map(() => 0.3 + random.uniform()),
  };
}

/** A stable system of damped rotations. */
export function ldsParams(random: Random, channels: number, latents: number, { inputs = 0, full = false } = {}) {
  const angles = indices(latents).map(() => 0.1 + 0.4 * random.uniform());
  const rotation = (i: number, j: number) =>
    i >> 1 === j >> 1 ? (i === j ? Math.cos(angles[i >> 1]) : (i - j) * Math.sin(angles[i >> 1])) : 0;
  return {
    A: plus(
      grid(latents, latents, (i, j) => 0.9 * rotation(i, j)),
      normals(random, latents, latents, 0.01),
    ),
    b: normals(random, 1, latents, 0.1)[0],
    B: inputs ? normals(random, latents, inputs, 0.5) : undefined,
    Q: covariance(random, latents, 0.2),
    ...readout(random, channels, latents),
    ...(full && { R: covariance(random, channels) }),
    initialMean: normals(random, 1, latents)[0],
    initialCovariance: covariance(random, latents),
  };
}

export function gpfaParams(random: Random, channels: number, timescales: number[], nugget = 1e-3) {
  return { ...readout(random, channels, timescales.length), timescales, nugget };
}

/** The same data with a share of its values missing. */
export function withGaps(data: Dataset, share: number, random: Random) {
  const hide = ({ rows, columns, data: values }: Matrix) =>
    new Matrix(
      rows,
      columns,
      values.map((value) => (random.uniform() < share ? NaN : value)),
    );
  return data.with(data.trials.map((trial) => ({ ...trial, values: hide(trial.values) })));
}

/** The same data with each value replaced. */
export function mapValues(
  data: Dataset,
  change: (value: number, step: number, channel: number, trial: number) => number,
) {
  return data.with(
    data.trials.map((trial, n) => ({
      ...trial,
      values: Matrix.build(trial.values.rows, trial.values.columns, (t, i) => change(trial.values.get(t, i), t, i, n)),
    })),
  );
}

export function noise(random: Random, lengths: number[], channels: number, inputs = 0, binSize?: number) {
  const trials = lengths.map((steps) => ({
    values: normals(random, steps, channels, 1.5),
    inputs: inputs ? normals(random, steps, inputs) : undefined,
  }));
  return new Dataset(trials, { binSize });
}

/** The dense prior over one trial's latents, for any of the linear-Gaussian models. */
export function priorOf(model: string, params, steps: number, inputs?: Grid, binSize?: number) {
  if (model === 'lds') return ldsPrior(params, steps, inputs);
  if (model === 'gpfa') return gpfaPrior(params, steps, binSize);
  return gpfaPrior({ timescales: params.C[0].map(() => 1), nugget: 1 }, steps);
}

/** A typical member of each model, with two latents. The conformance suite simulates from it. */
export const examples: Record<string, (random: Random, channels: number) => object> = {
  ppca: (random, channels) => ({ ...readout(random, channels, 2), R: indices(channels).map(() => 0.6) }),
  fa: (random, channels) => readout(random, channels, 2),
  lds: (random, channels) => ldsParams(random, channels, 2),
  gpfa: (random, channels) => gpfaParams(random, channels, [2, 6]),
};
