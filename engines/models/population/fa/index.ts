import { z } from 'zod';
import type { Declaration, Inference } from '../../../core/declaration.js';
import { defineModel } from '../../../core/model.js';
import { accelerateOption, fittingOptions, latentsOption, varianceFloorOption } from '../../../core/options.js';
import { ParamsCheck } from '../../../core/params.js';
import type { Dataset } from '../../../data/dataset.js';
import {
  FactorProblem,
  type Factors,
  inferFactors,
  scrambleReadout,
  settleFactorCount,
} from '../../../inference/factor-analysis.js';
import { Packed } from '../../../inference/packed.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { predictReadout } from '../../../inference/readout/predict.js';
import { checkReadout, normalMatrix, observe, packAbout, readoutSchema } from '../../../inference/readout/readout.js';
import { Standardizer } from '../../../inference/readout/standardizer.js';
import { squareRoot } from '../../../linalg/factor.js';
import { type Matrix, MatrixSeries } from '../../../linalg/matrix.js';
import { addScaled, apply, range } from '../../../linalg/products.js';
import { expectationMaximization } from '../../../optimize/em.js';

const options = z.strictObject({
  latents: latentsOption,
  varianceFloor: varianceFloorOption(1e-6),
  accelerate: accelerateOption,
  ...fittingOptions,
});

type Options = z.output<typeof options>;
type FactorDeclaration = Declaration<Options, Factors, z.input<typeof options>, Options & { latents: number }>;

function infer(params: Factors, data: Dataset): Inference {
  const [packed, centred] = packAbout(params, data);
  const size = params.C.columns;
  const { logLikelihood, means, covariances } = inferFactors(new Evidence(packed, size).update(centred));
  const trials = packed.unpack(means).map((mean, trial) => {
    const patterns = packed.rowsOf(trial).map((row) => packed.patternOfRow[row]);
    return { mean, covariance: new MatrixSeries(size, covariances, patterns) };
  });
  return { logLikelihood, trials };
}

/** The two models differ only in whether the channels share one noise variance. */
function factorModel(tied: boolean, about: Pick<Declaration, 'name' | 'summary' | 'citation'>): FactorDeclaration {
  return {
    ...about,
    family: 'population',
    options,
    params: z.strictObject(readoutSchema).transform((params, context) => {
      const check = new ParamsCheck(context);
      if (tied)
        check.require(
          'R',
          params.R.every((variance) => Math.abs(variance - params.R[0]) <= 1e-9 * params.R[0]),
          'every channel must have the same variance',
        );
      return checkReadout(params, check);
    }),
    accepts: {
      counts: true,
      continuous: true,
      gaps: true,
      unequalTrials: true,
      irregularTimes: true,
      inputs: false,
      groups: false,
    },
    objective: { name: 'log-likelihood', monotone: true },
    scoreKind: 'exact',
    inferenceMethods: ['exact'],
    predictsGiven: ['all', 'other-channels'],
    temporal: false,

    settle: (asked, data) => ({ ...asked, latents: settleFactorCount(asked.latents, data.channels.length) }),

    *train({ data, options: { latents, varianceFloor, accelerate }, random, restart, start }) {
      const standardizer = new Standardizer(data, varianceFloor, tied);
      const packed = new Packed(data.trials, standardizer);
      const duplicates = standardizer.duplicates(packed);
      const problem = new FactorProblem(packed, latents, standardizer.floors, tied);
      let first = start ? problem.constrain(standardizer.standardize(start)) : problem.principalStart();
      if (restart > 0) first = scrambleReadout(first, random);
      for (const { objective, params } of expectationMaximization(problem, first, accelerate)) {
        yield standardizer.iterate(objective, params, duplicates);
      }
    },

    shape: ({ C }) => ({ channels: C.rows, latents: C.columns, inputs: 0 }),
    logLikelihood: (params, data) => infer(params, data).logLikelihood,
    infer,
    predict: (params, data, request) =>
      predictReadout(params, data, request, (visible) => infer(params, visible).trials),
    simulate: (params, { lengths, random }) =>
      observe(
        params,
        lengths.map((steps) => normalMatrix(steps, params.C.columns, random)),
        random,
      ),

    samplePosterior(params, data, draws, random) {
      const { trials } = infer(params, data);
      const roots = new Map<number, Matrix>();
      return range(draws).map(() =>
        trials.map(({ mean, covariance }) => {
          const path = mean.clone();
          covariance.index.forEach((pattern, step) => {
            const root = roots.get(pattern) ?? squareRoot(covariance.at(step));
            roots.set(pattern, root);
            addScaled(path.row(step), apply(root, random.normals(path.columns)));
          });
          return path;
        }),
      );
    },

    loadings: ({ C }) => C,
  };
}

/** Probabilistic PCA: y = C x + d + noise at each step, with x ~ N(0, I) and one noise variance for all channels. */
export const ppca = defineModel(
  factorModel(true, {
    name: 'ppca',
    summary: 'Probabilistic PCA: the directions of greatest variance, with one noise level for all channels.',
    citation: 'Tipping and Bishop (1999)',
  }),
);

/** Factor analysis: y = C x + d + noise at each step, with x ~ N(0, I) and a noise variance for each channel. */
export const fa = defineModel(
  factorModel(false, {
    name: 'fa',
    summary: 'Factor analysis: the variance that channels share, apart from the noise of each.',
    citation: 'Rubin and Thayer (1982)',
  }),
);
