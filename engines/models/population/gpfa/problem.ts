import type { Batch, Packed } from '../../../inference/packed.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { ReadoutLearner } from '../../../inference/readout/learn.js';
import type { Readout } from '../../../inference/readout/readout.js';
import { backend } from '../../../linalg/backend.js';
import { Cholesky } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { addProduct, addScaled, dot, multiply, scale } from '../../../linalg/products.js';
import type { EmProblem, Expectation } from '../../../optimize/em.js';
import { BatchPosterior } from './posterior.js';
import { type Stretch, colourBlock, factorPrior } from './prior.js';
import { LengthGroup, boundTimescale, improveTimescale } from './timescale.js';

export interface TrainingParams extends Readout<Float64Array> {
  /** In steps. */
  logTimescales: Float64Array;
}

/** EM for GPFA (Yu et al., 2009) on standardised trials that are packed by length. */
export class GpfaProblem implements EmProblem<TrainingParams> {
  readonly #evidence: Evidence;
  readonly #learner: ReadoutLearner;
  readonly #groups: LengthGroup[];
  readonly #batches: { batch: Batch; group: LengthGroup; stationary: boolean }[];
  readonly #means: Matrix;
  /** For each pattern, the sum of its rows' covariances. */
  readonly #covariances: Matrix;

  constructor(packed: Packed, latents: number, floors: Float64Array, nugget: number) {
    this.#evidence = new Evidence(packed, latents);
    this.#learner = new ReadoutLearner(packed, floors);
    this.#means = new Matrix(packed.rows, latents);
    this.#covariances = new Matrix(packed.masks.length, latents * latents);
    const groups = new Map<number, LengthGroup>();
    this.#batches = packed.batches.map((batch) => {
      const { patterns } = batch;
      const group = groups.get(patterns.length) ?? new LengthGroup(patterns.length, latents, nugget);
      groups.set(patterns.length, group);
      group.trials += batch.trials.length;
      return { batch, group, stationary: patterns.every((pattern) => pattern === patterns[0]) };
    });
    this.#groups = [...groups.values()];
  }

  expect(params: TrainingParams): Expectation<TrainingParams> {
    const { logTimescales } = params;
    const [means, covariances, groups] = [this.#means, this.#covariances, this.#groups];
    let objective = this.#evidence.update(params).constant;
    covariances.data.fill(0);
    for (const group of groups) group.clear();
    const priors = new Map<LengthGroup, Stretch[]>();
    for (const { batch, group, stationary } of this.#batches) {
      if (stationary) objective += this.#expectFolded(batch, group, logTimescales);
      else {
        const prior = priors.get(group) ?? factorPrior(group.steps, logTimescales.map(Math.exp), group.nugget, true);
        priors.set(group, prior);
        objective += this.#expectWithGaps(batch, group, prior);
      }
    }
    const maximize = (): TrainingParams => ({
      ...this.#learner.diagonal(means, this.#learner.grams({ means, covariances })),
      logTimescales: logTimescales.map((value, latent) => improveTimescale(groups, latent, value)),
    });
    return { objective, maximize };
  }

  constrain(params: TrainingParams): TrainingParams {
    const logTimescales = params.logTimescales.map((value) => boundTimescale(this.#groups, value));
    return { ...params, R: this.#learner.floored(params.R), logTimescales };
  }

  /** Where the same channels are seen throughout, the posterior splits into the even and odd halves as the prior does. */
  #expectFolded({ offsets, patterns, trials }: Batch, group: LengthGroup, logTimescales: Float64Array): number {
    const k = logTimescales.length;
    const lanes = trials.length;
    const priors = Array.from(logTimescales, (value, latent) => group.prior(latent, value));
    const evidence = this.#evidence.precisions.row(patterns[0]);
    const covariances = this.#covariances.row(patterns[0]);
    const [h, means] = [this.#evidence.potentials.data, this.#means.data];
    means.fill(0, offsets[0] * k, offsets[group.steps] * k);
    let twiceLog = -lanes * priors.reduce((total, prior) => total + prior.logDeterminant, 0);

    group.halves.forEach(({ size, sign, weights }, half) => {
      // Indexed by latent, then by folded step.
      const width = k * size;
      const precision = new Matrix(width, width);
      const potentials = new Matrix(lanes, width);
      priors.forEach((prior, j) => precision.setBlock(j * size, j * size, prior.inverses[half]));
      for (let a = 0; a < size; a++) {
        for (let i = 0; i < k; i++)
          for (let j = 0; j <= i; j++) precision.data[(i * size + a) * width + j * size + a] += evidence[i * k + j];
        for (let lane = 0, early = offsets[a] * k, late = offsets[group.steps - 1 - a] * k; lane < lanes; lane++) {
          for (let j = 0; j < k; j++)
            potentials.data[lane * width + j * size + a] = weights[a] * (h[early++] + sign * h[late++]);
        }
      }
      const factor = Cholesky.of(precision, 'The posterior precision');
      const covariance = factor.inverse();
      const states = multiply(potentials, covariance);
      twiceLog += dot(potentials.data, states.data) - lanes * factor.logDeterminant();

      for (let a = 0; a < size; a++) {
        for (let i = 0; i < k; i++)
          for (let j = 0; j < k; j++)
            covariances[i * k + j] += lanes * covariance.data[(i * size + a) * width + j * size + a];
        for (let lane = 0, early = offsets[a] * k, late = offsets[group.steps - 1 - a] * k; lane < lanes; lane++) {
          for (let j = 0; j < k; j++) {
            const share = weights[a] * states.data[lane * width + j * size + a];
            means[early++] += share;
            means[late++] += sign * share;
          }
        }
      }
      group.moments.forEach((moments, j) => {
        const own = states.data.subarray(j * size);
        addScaled(moments[half].data, covariance.block(j * size, j * size, size, size).data, lanes);
        backend().gemm(true, false, size, size, lanes, 1, own, width, own, width, 1, moments[half].data, size);
      });
    });
    return twiceLog / 2;
  }

  #expectWithGaps(batch: Batch, group: LengthGroup, prior: Stretch[]): number {
    const lanes = batch.trials.length;
    const posterior = new BatchPosterior(this.#evidence, batch, prior, this.#means);
    const noise = posterior.noiseCovariance();
    const steps = posterior.stepCovariances(noise);
    batch.patterns.forEach((pattern, step) => addScaled(this.#covariances.row(pattern), steps.row(step), lanes));
    group.moments.forEach((moments, j) => {
      const paths = Matrix.build(group.steps, lanes, (step, lane) => this.#means.get(batch.offsets[step] + lane, j));
      const moment = addProduct(scale(colourBlock(prior[0].own[j], noise, j), lanes), paths, paths, 'nt');
      group.halves.forEach((half, h) => addScaled(moments[h].data, half.fold(moment).data));
    });
    return posterior.logLikelihood;
  }
}
