import type { Batch, Packed } from '../../../inference/packed.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { ReadoutLearner } from '../../../inference/readout/learn.js';
import type { Readout } from '../../../inference/readout/readout.js';
import { invertInPlace } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { addProduct, addScaled, dot, multiplyInto, scale, sum } from '../../../linalg/products.js';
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
  readonly #work: Float64Array[] = [];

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
    this.#means.data.fill(0, offsets[0] * k, offsets[group.steps] * k);
    let twiceLog = -lanes * sum(priors.map((prior) => prior.logDeterminant));

    for (const [h, half] of group.halves.entries()) {
      // Indexed by folded step, then by latent, as the packed rows are.
      const width = half.size * k;
      const [square, potentials, states] = [
        this.#borrow(0, width, width),
        this.#borrow(1, lanes, width),
        this.#borrow(2, lanes, width),
      ];
      fillPrecision(
        square,
        priors.map((prior) => prior.inverses[h].data),
        evidence,
      );
      half.gather(potentials, this.#evidence.potentials, offsets);
      twiceLog -= lanes * invertInPlace(square, 'The posterior precision');
      twiceLog += dot(potentials.data, multiplyInto(states, potentials, square).data);
      half.scatter(this.#means, states, offsets);
      addStepBlocks(covariances, square, lanes, k);
      group.moments.forEach((moments, j) =>
        addMoment(moments[h], square, states, j, this.#borrow(1, lanes, half.size)),
      );
    }
    return twiceLog / 2;
  }

  /** A matrix on memory that is reused from iteration to iteration. */
  #borrow(slot: number, rows: number, columns: number): Matrix {
    if (!(this.#work[slot]?.length >= rows * columns)) this.#work[slot] = new Float64Array(rows * columns);
    return new Matrix(rows, columns, this.#work[slot].subarray(0, rows * columns));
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

/** The lower triangle of the priors' inverses, interleaved, plus Λ at every step. */
function fillPrecision({ rows: width, data }: Matrix, inverses: Float64Array[], evidence: Float64Array): void {
  const k = inverses.length;
  const size = width / k;
  data.fill(0);
  for (let i = 0; i < k; i++) {
    const inverse = inverses[i];
    for (let a = 0; a < size; a++) {
      const row = (a * k + i) * width;
      for (let b = 0; b <= a; b++) data[row + b * k + i] = inverse[a * size + b];
      for (let j = 0; j <= i; j++) data[row + a * k + j] += evidence[i * k + j];
    }
  }
}

/** Adds every step's k × k block of the covariance, once for each lane. */
function addStepBlocks(total: Float64Array, { rows: width, data }: Matrix, lanes: number, k: number): void {
  for (let start = 0; start < width; start += k) {
    for (let i = 0; i < k; i++)
      for (let j = 0; j < k; j++) total[i * k + j] += lanes * data[(start + i) * width + start + j];
  }
}

/** Adds Σ E[x xᵀ] of one latent's paths. `paths` is room to gather them in. */
function addMoment(moment: Matrix, covariance: Matrix, states: Matrix, latent: number, paths: Matrix): void {
  const { rows: lanes, columns: width } = states;
  const size = moment.rows;
  const k = width / size;
  for (let at = 0; at < paths.data.length; at++) paths.data[at] = states.data[at * k + latent];
  addProduct(moment, paths, paths, 'tn');
  for (let a = 0; a < size; a++) {
    for (let b = 0, row = (a * k + latent) * width + latent; b < size; b++)
      moment.data[a * size + b] += lanes * covariance.data[row + b * k];
  }
}
