import { z } from 'zod';
import { defineModel } from '../../../core/model.js';
import { accelerateOption, fittingOptions, latentsOption, varianceFloorOption } from '../../../core/options.js';
import { splitTrial } from '../../../data/transforms.js';
import { InputError } from '../../../errors.js';
import { scrambleReadout, settleFactorCount } from '../../../inference/factor-analysis.js';
import { Packed } from '../../../inference/packed.js';
import { normalMatrix, observe } from '../../../inference/readout/readout.js';
import { Standardizer } from '../../../inference/readout/standardizer.js';
import { Matrix } from '../../../linalg/matrix.js';
import { range, stackRows } from '../../../linalg/products.js';
import { expectationMaximization } from '../../../optimize/em.js';
import { counted } from '../../../text.js';
import { infer, logLikelihood, predict } from './infer.js';
import { DEFAULT_NUGGET, type GpfaParams, gpfaParams } from './params.js';
import { colour, factorPrior } from './prior.js';
import { GpfaProblem, type TrainingParams } from './problem.js';
import { factorStart } from './start.js';

export type { GpfaParams };

/** Training costs the cube of a trial's length. Trials longer than the first are cut to the second. */
const [LONGEST_WHOLE, DEFAULT_SEGMENT] = [200, 100];
/** The most latents × steps in one training trial. */
const LARGEST_TRIAL = 8000;

const options = z.strictObject({
  latents: latentsOption,
  observations: z.enum(['gaussian']).default('gaussian').describe('The distribution of the observations.'),
  timescale: z
    .number()
    .positive()
    .optional()
    .describe(
      'The timescale to start from, in seconds or steps. Default: 100 ms, or 5 steps if that is not 2 to 20 steps.',
    ),
  nugget: z
    .number()
    .min(1e-6)
    .max(0.5)
    .default(DEFAULT_NUGGET)
    .describe("The share of each latent's variance that is white noise."),
  segmentLength: z
    .int()
    .min(2)
    .optional()
    .describe('Train on pieces of at most this many steps. Default: whole trials up to 200 steps, else pieces of 100.'),
  varianceFloor: varianceFloorOption(0.01),
  accelerate: accelerateOption,
  ...fittingOptions,
});

function timescaleWarnings(steps: Float64Array, longest: number): string[] {
  const which = (test: (timescale: number) => boolean): string =>
    range(steps.length)
      .flatMap((j) => (test(steps[j]) ? [j + 1] : []))
      .join(', ');
  const [fast, slow] = [which((timescale) => timescale < 0.5), which((timescale) => timescale > 2 * longest)];
  return [
    fast && `The timescale is under half a step for latent ${fast}: it models shared noise, not a smooth signal.`,
    slow &&
      `The timescale far exceeds a trial for latent ${slow}: it acts as an offset for each trial, and its value means little.`,
  ].filter(Boolean);
}

/** Gaussian-process factor analysis: y_t = C x_t + d + noise, with each latent smooth on a timescale of its own. */
export const gpfa = defineModel({
  name: 'gpfa',
  family: 'population',
  summary:
    'Gaussian-process factor analysis: smooth single-trial trajectories, with a learned timescale for each latent.',
  citation: 'Yu et al. (2009)',
  options,
  params: gpfaParams,
  accepts: {
    counts: true,
    continuous: true,
    gaps: true,
    unequalTrials: true,
    irregularTimes: false,
    inputs: false,
    groups: false,
  },
  objective: { name: 'log-likelihood', monotone: true },
  scoreKind: 'exact',
  inferenceMethods: ['exact'],
  predictsGiven: ['all', 'other-channels'],
  temporal: true,

  settle(asked, data) {
    const latents = settleFactorCount(asked.latents, data.channels.length);
    const longest = data.lengths.reduce((a, b) => Math.max(a, b));
    if (longest < 2)
      throw new InputError('gpfa learns timescales, but no trial has two steps. Use fa, or check the layout.');
    const segmentLength = asked.segmentLength ?? (longest > LONGEST_WHOLE ? DEFAULT_SEGMENT : longest);
    if (latents * Math.min(longest, segmentLength) > LARGEST_TRIAL) {
      const most = Math.floor(LARGEST_TRIAL / latents);
      throw new InputError(
        `With ${counted(latents, 'latent')}, gpfa trains on at most ${most} steps at a time. Lower \`segmentLength\`.`,
      );
    }
    const usual = data.binSize !== undefined && data.binSize >= 0.005 && data.binSize <= 0.05;
    return { ...asked, latents, segmentLength, timescale: asked.timescale ?? (usual ? 0.1 : 5 * (data.binSize ?? 1)) };
  },

  *train({
    data,
    options: { latents, timescale, nugget, segmentLength, varianceFloor, accelerate },
    random,
    restart,
    start,
  }) {
    const binSize = data.binSize ?? 1;
    const standardizer = new Standardizer(data, varianceFloor);
    const segments = data.trials.flatMap((trial) => splitTrial(trial, segmentLength));
    const packed = new Packed(segments, standardizer, true);
    const [duplicate] = standardizer.duplicates(packed);
    if (duplicate) {
      throw new InputError(
        `Channels ${duplicate} are copies of one signal, which gpfa would take for a latent. Drop one with data.select({ exclude }).`,
      );
    }
    const { C, d, R } = start ? standardizer.standardize(start) : factorStart(packed, latents, standardizer.floors);
    const timescales = start?.timescales ?? new Float64Array(latents).fill(timescale);
    const logTimescales = timescales.map(
      (value) => Math.log(value / binSize) + (restart > 0 ? 0.7 * random.normal() : 0),
    );
    const first: TrainingParams = {
      ...(restart > 0 ? scrambleReadout({ C, d, R }, random) : { C, d, R }),
      logTimescales,
    };
    const problem = new GpfaProblem(packed, latents, standardizer.floors, nugget);
    const cut = segments.length > data.trials.length;

    for (const { objective, params } of expectationMaximization(problem, problem.constrain(first), accelerate)) {
      const { logTimescales: logs, ...readout } = params;
      const steps = logs.map(Math.exp);
      const current: GpfaParams = { ...readout, timescales: steps.map((value) => value * binSize), nugget };
      const iterate = standardizer.iterate(objective, current, [], () => timescaleWarnings(steps, segmentLength));
      // The objective of the pieces is not the likelihood of the whole trials.
      yield cut ? { ...iterate, result: () => ({ ...iterate.result(), logLikelihood: undefined }) } : iterate;
    }
  },

  shape: ({ C }) => ({ channels: C.rows, latents: C.columns, inputs: 0 }),
  logLikelihood,
  infer,
  predict,

  simulate(params, { lengths, binSize, random }) {
    const k = params.C.columns;
    const timescales = params.timescales.map((timescale) => timescale / binSize);
    const priors = new Map(
      [...new Set(lengths)].map((steps) => [steps, factorPrior(steps, timescales, params.nugget)]),
    );
    const paths = lengths.map((steps) => {
      const stretches = priors.get(steps) ?? [];
      const states = colour(
        stretches,
        stretches.map(({ size }) => normalMatrix(k * size, 1, random)),
      );
      return stackRows(states.map(({ rows, data }) => new Matrix(k, rows / k, data).transposed()));
    });
    return observe(params, paths, random);
  },

  loadings: ({ C }) => C,
  timescales: ({ timescales }) => ({ title: 'Timescales', item: 'Latent of the model', values: timescales }),
});
