import { z } from 'zod';
import type { SimulationRequest } from '../../../core/declaration.js';
import { defineModel } from '../../../core/model.js';
import { accelerateOption, fittingOptions, latentsOption, varianceFloorOption } from '../../../core/options.js';
import type { Dataset } from '../../../data/dataset.js';
import { InputError } from '../../../errors.js';
import { scrambleReadout } from '../../../inference/factor-analysis.js';
import { packDrives } from '../../../inference/kalman/dynamics.js';
import { Kalman } from '../../../inference/kalman/kalman.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { predictReadout } from '../../../inference/readout/predict.js';
import { noiseVariances, normalMatrix, observe, packAbout } from '../../../inference/readout/readout.js';
import { Standardizer } from '../../../inference/readout/standardizer.js';
import { eigenvalues, squareRoot } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { addProduct, addScaled, apply, fillRows } from '../../../linalg/products.js';
import { smallKernels } from '../../../linalg/small.js';
import { expectationMaximization } from '../../../optimize/em.js';
import { rounded } from '../../../text.js';
import { type LdsParams, ldsParams } from './params.js';
import { LdsProblem } from './problem.js';
import { chooseStart } from './start.js';

export type { LdsParams };

const options = z.strictObject({
  latents: latentsOption,
  observations: z.enum(['gaussian']).default('gaussian').describe('The distribution of the observations.'),
  noise: z
    .enum(['diagonal', 'full'])
    .default('diagonal')
    .describe('Whether the noise of different channels may correlate.'),
  initialCovariance: z
    .enum(['free', 'tied'])
    .optional()
    .describe('Learn it freely, or hold it at a broad multiple of Q. Default: free, given 2 × latents + 4 trials.'),
  varianceFloor: varianceFloorOption(1e-6),
  accelerate: accelerateOption,
  ...fittingOptions,
});

function kalmanFor(params: LdsParams, data: Dataset): Kalman {
  const [packed, centred] = packAbout(params, data);
  return new Kalman(new Evidence(packed, params.C.columns).update(centred), packDrives(packed, data.trials));
}

function simulateStates(params: LdsParams, { lengths, inputs, random }: SimulationRequest): Matrix[] {
  const k = params.A.rows;
  const [transition, noise, initial] = [
    params.A.transposed(),
    squareRoot(params.Q),
    squareRoot(params.initialCovariance),
  ];
  const { addRows } = smallKernels(k);
  return lengths.map((steps, trial) => {
    const states = addProduct(fillRows(new Matrix(steps, k), params.b), normalMatrix(steps, k, random), noise, 'nt');
    if (params.B && inputs) addProduct(states, inputs[trial], params.B, 'nt');
    states.data.set(params.initialMean);
    addScaled(states.row(0), apply(initial, random.normals(k)));
    for (let at = k; at < steps * k; at += k) addRows(states.data, at, states.data, at - k, transition.data, 0, 1);
    return states;
  });
}

function stabilityWarnings({ A }: LdsParams): string[] {
  const [{ modulus }] = eigenvalues(A);
  if (modulus <= 1.0001) return [];
  return [
    `The dynamics are unstable: an eigenvalue of A has modulus ${rounded(modulus, 5)}, so long forecasts will grow.`,
  ];
}

/** The linear dynamical system: x_t = A x_{t−1} + b + B u_t + N(0, Q) and y_t = C x_t + d + N(0, R), fitted by EM. */
export const lds = defineModel({
  name: 'lds',
  family: 'linear',
  summary: 'Linear dynamical system: a hidden state with linear dynamics and inputs, by the Kalman smoother and EM.',
  citation: 'Shumway and Stoffer (1982); Durstewitz (2017), section 7.5',
  options,
  params: ldsParams,
  accepts: {
    counts: true,
    continuous: true,
    gaps: true,
    unequalTrials: true,
    irregularTimes: false,
    inputs: true,
    groups: false,
  },
  objective: { name: 'log-likelihood', monotone: true },
  scoreKind: 'exact',
  inferenceMethods: ['smoother', 'filter'],
  predictsGiven: ['all', 'other-channels', 'past'],
  temporal: true,

  settle(asked, data) {
    if (data.summary.steps === data.trials.length) {
      throw new InputError(
        'lds learns from one step to the next, but no trial has two steps. Use fa, or check the layout.',
      );
    }
    const latents = asked.latents ?? Math.min(3, data.channels.length);
    // From few trials a free covariance collapses, and a new trial that starts elsewhere scores terribly.
    const initialCovariance = asked.initialCovariance ?? (data.trials.length >= 2 * latents + 4 ? 'free' : 'tied');
    return { ...asked, latents, initialCovariance };
  },

  *train({ data, options: { latents, noise, initialCovariance, varianceFloor, accelerate }, random, restart, start }) {
    const standardizer = new Standardizer(data, varianceFloor);
    let first = start ? standardizer.standardize(start) : chooseStart(data.trials, standardizer, latents, random);
    if (restart > 0) first = scrambleReadout(first, random);
    if ((noise === 'full') !== first.R instanceof Matrix) {
      first = { ...first, R: noise === 'full' ? Matrix.diagonal(noiseVariances(first)) : noiseVariances(first) };
    }
    const problem = new LdsProblem(data.trials, standardizer, latents, initialCovariance === 'tied');
    const duplicates = standardizer.duplicates(problem.packed);
    for (const { objective, params } of expectationMaximization(problem, problem.begin(first), accelerate)) {
      yield standardizer.iterate(objective, params, duplicates, stabilityWarnings);
    }
  },

  shape: ({ B, C }) => ({ channels: C.rows, latents: C.columns, inputs: B?.columns ?? 0 }),
  logLikelihood: (params, data) => kalmanFor(params, data).logLikelihood(params),
  infer: (params, data, method) =>
    kalmanFor(params, data).marginals(params, method === 'filter' ? 'filter' : 'smoother'),
  predict(params, data, request) {
    const horizon = request.given === 'past' ? 'predictor' : 'smoother';
    return predictReadout(
      params,
      data,
      request,
      (visible) => kalmanFor(params, visible).marginals(params, horizon).trials,
    );
  },
  simulate: (params, request) => observe(params, simulateStates(params, request), request.random),
  samplePosterior: (params, data, draws, random) => kalmanFor(params, data).sample(params, draws, random),
  loadings: ({ C }) => C,
  timescales: ({ A }, binSize) => ({
    title: 'Decay times',
    item: 'Mode of A',
    values: Float64Array.from(eigenvalues(A), ({ modulus }) => (modulus < 1 ? -binSize / Math.log(modulus) : Infinity)),
  }),
});
