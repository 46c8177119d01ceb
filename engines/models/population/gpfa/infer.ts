import type { Inference, LatentTrial, PredictedTrial, PredictionRequest } from '../../../core/declaration.js';
import type { Dataset } from '../../../data/dataset.js';
import type { Batch, Packed } from '../../../inference/packed.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { hideChannels, predictReadout, reducedLoadings } from '../../../inference/readout/predict.js';
import { packAbout } from '../../../inference/readout/readout.js';
import { Cholesky } from '../../../linalg/factor.js';
import { Matrix, MatrixSeries } from '../../../linalg/matrix.js';
import { addDiagonal, addProduct, apply, asRow, dot, multiply, range, scale } from '../../../linalg/products.js';
import type { GpfaParams } from './params.js';
import { BatchPosterior } from './posterior.js';
import { type Stretch, applyFactors, factorPrior } from './prior.js';

/** Leaving channels out by downdates needs a trial's whole covariance, of latents × steps rows. */
const LARGEST_DOWNDATE = 3000;

interface Solved {
  logLikelihood: number;
  packed: Packed;
  means: Matrix;
}

/** Solves each batch in turn and hands it to `use`, so that only one factorisation is in memory at a time. */
function solve(
  params: GpfaParams,
  data: Dataset,
  use?: (batch: Batch, posterior: BatchPosterior, means: Matrix) => void,
  whole = false,
): Solved {
  const [packed, centred] = packAbout(params, data, true);
  const evidence = new Evidence(packed, params.C.columns).update(centred);
  const timescales = params.timescales.map((timescale) => timescale / (data.binSize ?? 1));
  const means = new Matrix(packed.rows, params.C.columns);
  let logLikelihood = evidence.constant;
  let prior: { steps: number; stretches: Stretch[] } | undefined;
  for (const batch of packed.batches) {
    const steps = batch.patterns.length;
    if (prior?.steps !== steps) prior = { steps, stretches: factorPrior(steps, timescales, params.nugget, whole) };
    const posterior = new BatchPosterior(evidence, batch, prior.stretches, means);
    logLikelihood += posterior.logLikelihood;
    use?.(batch, posterior, means);
  }
  return { logLikelihood, packed, means };
}

export function logLikelihood(params: GpfaParams, data: Dataset): number {
  return solve(params, data).logLikelihood;
}

export function infer(params: GpfaParams, data: Dataset): Inference {
  const covariances: MatrixSeries[] = [];
  const { logLikelihood, packed, means } = solve(params, data, (batch, posterior) => {
    const shared = new MatrixSeries(params.C.columns, posterior.stepCovariances());
    for (const trial of batch.trials) covariances[trial] = shared;
  });
  return {
    logLikelihood,
    trials: packed.unpack(means).map((mean, trial) => ({ mean, covariance: covariances[trial] })),
  };
}

export function predict(params: GpfaParams, data: Dataset, request: PredictionRequest): PredictedTrial[] {
  const small = data.lengths.every((steps) => steps * params.C.columns <= LARGEST_DOWNDATE);
  if (request.given === 'other-channels' && small)
    return leaveChannelsOut(params, hideChannels(data, request.heldOut), request.dimensions);
  return predictReadout(params, data, request, (visible): LatentTrial[] => infer(params, visible).trials);
}

/**
 * Predicts every channel from the others with one factorisation. Taking away channel c's observations is a downdate:
 * with U = V c and M = r I − cᵀ U, the mean moves by −U M⁻¹ residual and the covariance grows by U M⁻¹ Uᵀ.
 */
function leaveChannelsOut(params: GpfaParams, data: Dataset, dimensions: number | undefined): PredictedTrial[] {
  const { C, d, R } = params;
  const reduced = reducedLoadings(C, dimensions);
  const k = C.columns;
  const trials = data.lengths.map((steps) => ({
    mean: new Matrix(steps, C.rows),
    variance: new Matrix(steps, C.rows),
  }));
  const use = (batch: Batch, posterior: BatchPosterior, means: Matrix): void => {
    const [{ own, size: steps }] = posterior.stretches;
    const lanes = batch.trials.length;
    const covariance = applyFactors(own, applyFactors(own, posterior.noiseCovariance()).transposed());
    const states = means.rowRange(batch.offsets[0], batch.offsets[steps]);
    const values = batch.trials.map((trial) => data.trials[trial].values);
    // Sums the latents' blocks of rows with these weights.
    const mix = (weights: Float64Array, { columns, data }: Matrix): Matrix =>
      new Matrix(steps, columns, multiply(asRow(weights), new Matrix(k, steps * columns, data)).data);

    for (let i = 0; i < C.rows; i++) {
      const seen = range(steps).filter((step) => !Number.isNaN(values[0].get(step, i)));
      const [loading, readout] = [C.row(i), reduced.row(i)];
      const U = mix(loading, covariance).transposed();
      const fitted = apply(states, loading);
      const residuals = Matrix.build(
        seen.length,
        lanes,
        (a, lane) => values[lane].get(seen[a], i) - d[i] - fitted[seen[a] * lanes + lane],
      );
      const M = Cholesky.of(
        addDiagonal(scale(mix(loading, U).pick(seen, seen), -1), R[i]),
        'The downdate of a channel',
      );
      const pull = M.solveLower(mix(readout, U).pick(undefined, seen).transposed()).transposed();
      const mean = addProduct(
        new Matrix(steps, lanes, apply(states, readout)),
        pull,
        M.solveLower(residuals),
        'nn',
        -1,
      );
      const spread = mix(readout, reduced === C ? U : mix(readout, covariance).transposed());
      for (let step = 0; step < steps; step++) {
        const variance = spread.get(step, step) + dot(pull.row(step), pull.row(step)) + R[i];
        batch.trials.forEach((trial, lane) => {
          trials[trial].mean.set(step, i, mean.get(step, lane) + d[i]);
          trials[trial].variance.set(step, i, variance);
        });
      }
    }
  };
  solve(params, data, use, true);
  return trials;
}
