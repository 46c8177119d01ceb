import type { LatentTrial, PredictedTrial, PredictionRequest } from '../../core/declaration.js';
import type { Dataset } from '../../data/dataset.js';
import { singularValues } from '../../linalg/factor.js';
import { Matrix } from '../../linalg/matrix.js';
import { addProduct, addScaled, dot, fillRows, multiply, range } from '../../linalg/products.js';
import { regress } from './learn.js';
import { type Readout, noiseVariances, readOut } from './readout.js';

/** The loadings with all but their leading singular directions removed. */
export function reducedLoadings(C: Matrix, dimensions: number | undefined): Matrix {
  if (dimensions === undefined || dimensions >= Math.min(C.rows, C.columns)) return C;
  const basis = singularValues(C).left.pick(undefined, range(dimensions));
  return multiply(basis, multiply(basis, C, 'tn'));
}

export function hideChannels(data: Dataset, channels: readonly number[]): Dataset {
  if (channels.length === 0) return data;
  return data.with(
    data.trials.map((trial) => {
      const values = trial.values.clone();
      for (let step = 0; step < values.rows; step++) for (const channel of channels) values.set(step, channel, NaN);
      return { ...trial, values };
    }),
  );
}

/** Predictions for any model with a Gaussian readout, from its way of inferring the latents. */
export function predictReadout(
  readout: Readout,
  data: Dataset,
  { given, heldOut, dimensions }: PredictionRequest,
  infer: (visible: Dataset) => LatentTrial[],
): PredictedTrial[] {
  const reduced = { ...readout, C: reducedLoadings(readout.C, dimensions) };
  const visible = hideChannels(data, heldOut);
  const predictFrom = (seen: Dataset, channels: number[]): PredictedTrial[] => {
    const part = {
      C: reduced.C.pick(channels),
      d: pickValues(reduced.d, channels),
      R: pickValues(noiseVariances(reduced), channels),
    };
    return infer(seen).map((latents, trial) => {
      const predicted = { mean: readOut(part, latents.mean), variance: variances(part, latents) };
      if (reduced.R instanceof Matrix && given !== 'past') {
        useNoiseCorrelation({ ...reduced, R: reduced.R }, seen.trials[trial].values, latents, channels, predicted);
      }
      return predicted;
    });
  };
  const all = range(readout.C.rows);
  if (given !== 'other-channels') return predictFrom(visible, all);

  const trials = data.lengths.map((steps) => ({
    mean: new Matrix(steps, all.length),
    variance: new Matrix(steps, all.length),
  }));
  for (const channel of all) {
    predictFrom(hideChannels(visible, [channel]), [channel]).forEach(({ mean, variance }, trial) => {
      trials[trial].mean.setBlock(0, channel, mean);
      trials[trial].variance.setBlock(0, channel, variance);
    });
  }
  return trials;
}

const pickValues = (values: Float64Array, indices: number[]): Float64Array =>
  Float64Array.from(indices, (i) => values[i]);

/** cᵀ V c + r for each step and channel. */
function variances({ C, R }: Readout<Float64Array>, { covariance: { size, distinct, index } }: LatentTrial): Matrix {
  const outer = Matrix.build(C.rows, size * size, (i, at) => C.get(i, Math.floor(at / size)) * C.get(i, at % size));
  return addProduct(fillRows(new Matrix(index.length, C.rows), R), distinct.pick(index), outer, 'nt');
}

/** Where noise is correlated, the residuals of the observed channels say more about a missing one. */
function useNoiseCorrelation(
  { C, d, R }: Readout<Matrix>,
  values: Matrix,
  latents: LatentTrial,
  channels: number[],
  predicted: PredictedTrial,
): void {
  const residuals = values.clone();
  addScaled(residuals.data, readOut({ C, d }, latents.mean).data, -1);
  let known: { key: string; weights: Matrix; rest: Matrix; noise: number[] } | undefined;
  for (let step = 0; step < values.rows; step++) {
    const row = residuals.row(step);
    const seen = range(row.length).filter((i) => !Number.isNaN(row[i]));
    const columns = range(channels.length).filter((column) => Number.isNaN(row[channels[column]]));
    if (columns.length === 0 || seen.length === 0) continue;
    if (known?.key !== seen.join()) {
      const hidden = columns.map((column) => channels[column]);
      const coupling = R.pick(hidden, seen);
      const weights = regress(R.pick(seen, seen), coupling);
      const noise = hidden.map((i, a) => R.get(i, i) - dot(weights.row(a), coupling.row(a)));
      known = { key: seen.join(), weights, noise, rest: addProduct(C.pick(hidden), weights, C.pick(seen), 'nn', -1) };
    }
    const { weights, rest, noise } = known;
    const spread = multiply(rest, latents.covariance.at(step));
    const seenResiduals = pickValues(row, seen);
    columns.forEach((column, a) => {
      predicted.mean.data[step * channels.length + column] += dot(weights.row(a), seenResiduals);
      predicted.variance.set(step, column, noise[a] + dot(spread.row(a), rest.row(a)));
    });
  }
}
