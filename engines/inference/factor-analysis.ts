import { InputError } from '../errors.js';
import { Cholesky, eigenSymmetric, squareRoot } from '../linalg/factor.js';
import { Matrix } from '../linalg/matrix.js';
import { addDiagonal, dot, multiply, range, scale, stackRows, sum } from '../linalg/products.js';
import { smallKernels } from '../linalg/small.js';
import { type EmProblem, expectationMaximization } from '../optimize/em.js';
import type { Random } from '../random/random.js';
import { counted } from '../text.js';
import { Packed } from './packed.js';
import { Evidence } from './readout/evidence.js';
import { ReadoutLearner } from './readout/learn.js';
import type { Readout } from './readout/readout.js';

export type Factors = Readout<Float64Array>;

/** The `latents` option of a model whose latents are told apart by their loadings alone. */
export function settleFactorCount(latents: number | undefined, channels: number): number {
  if (latents === undefined || latents <= channels) return latents ?? Math.min(3, channels);
  throw new InputError(
    `\`latents\` is ${latents}, but the data has only ${counted(channels, 'channel')}. Lower it, or use lds.`,
  );
}

/** The posterior of x ~ N(0, I) at each step by itself. `covariances` has one flattened matrix for each pattern. */
export function inferFactors(evidence: Evidence): { logLikelihood: number; means: Matrix; covariances: Matrix } {
  const { packed, potentials, latents: k } = evidence;
  const covariances = new Matrix(packed.masks.length, k * k);
  let logLikelihood = evidence.constant;
  packed.patternRows.forEach((rows, pattern) => {
    const factor = Cholesky.of(addDiagonal(evidence.precision(pattern).clone(), 1), 'The posterior precision');
    covariances.row(pattern).set(factor.inverse().data);
    logLikelihood -= (rows * factor.logDeterminant()) / 2;
  });
  const means = new Matrix(packed.rows, k);
  const { addRows } = smallKernels(k);
  for (let start = 0, end = 0; start < packed.rows; start = end) {
    const pattern = packed.patternOfRow[start];
    while (end < packed.rows && packed.patternOfRow[end] === pattern) end++;
    addRows(means.data, start * k, potentials.data, start * k, covariances.data, pattern * k * k, end - start);
  }
  return { logLikelihood: logLikelihood + dot(potentials.data, means.data) / 2, means, covariances };
}

/** EM for factor analysis on centred data. With `tied` noise it is probabilistic PCA. */
export class FactorProblem implements EmProblem<Factors> {
  /** Of the channels, each pair over the steps where both were observed. */
  readonly covariance: Matrix;
  readonly #evidence: Evidence;
  readonly #learner: ReadoutLearner;
  readonly #weight: number;

  constructor(
    packed: Packed,
    private readonly latents: number,
    floors: Float64Array,
    private readonly tied: boolean,
  ) {
    const { rows, channels } = packed;
    const scatter = multiply(packed.values, packed.values, 'tn');
    const complete = packed.observed.every((count) => count === rows);
    const pairs = Matrix.build(channels, channels, () => (complete ? rows : 0));
    if (!complete) {
      packed.forMaskBlocks((masks, start) => {
        const weighted = Matrix.build(masks.rows, channels, (p, i) => masks.get(p, i) * packed.patternRows[start + p]);
        multiply(masks, weighted, 'tn').data.forEach((count, at) => (pairs.data[at] += count));
      });
    }
    this.covariance = new Matrix(
      channels,
      channels,
      scatter.data.map((total, at) => total / (pairs.data[at] || 1)),
    );
    if (complete && rows > 2 * channels) {
      // Only the mean and covariance matter, so 2q rows that share them stand in for all the data.
      const half = scale(squareRoot(this.covariance).transposed(), Math.sqrt(channels));
      const unit = { centres: new Float64Array(channels), spreads: new Float64Array(channels).fill(1) };
      packed = new Packed([{ values: stackRows([half, scale(half.clone(), -1)]) }], unit);
    }
    this.#weight = rows / packed.rows;
    this.#evidence = new Evidence(packed, latents);
    this.#learner = new ReadoutLearner(packed, floors);
  }

  expect(params: Factors): { objective: number; maximize(): Factors } {
    const { logLikelihood, means, covariances } = inferFactors(this.#evidence.update(params));
    const maximize = (): Factors => {
      const { patternRows } = this.#evidence.packed;
      for (let at = 0; at < covariances.data.length; at++)
        covariances.data[at] *= patternRows[Math.floor(at / covariances.columns)];
      return this.#learner.diagonal(means, this.#learner.grams({ means, covariances }), this.tied);
    };
    return { objective: this.#weight * logLikelihood, maximize };
  }

  constrain(params: Factors): Factors {
    // Extrapolation may round equal variances differently.
    const R = this.tied ? params.R.map(() => params.R[0]) : params.R;
    return { ...params, R: this.#learner.floored(R) };
  }

  /** The closed form of Tipping and Bishop (1999): the maximum itself for tied noise and complete data. */
  principalStart(): Factors {
    const { covariance, latents } = this;
    const { values, vectors } = eigenSymmetric(covariance);
    const rest = values.subarray(latents);
    const noise = Math.max(0, rest.length > 0 ? sum(rest) / rest.length : values[latents - 1] / 2);
    // A zero column would be a fixed point of EM.
    const lengths = range(latents).map((j) => Math.sqrt(Math.max(values[j] - noise, 1e-8)));
    const C = Matrix.build(covariance.rows, latents, (i, j) =>
      covariance.get(i, i) > 0 ? vectors.get(i, j) * lengths[j] : 0,
    );
    const d = new Float64Array(C.rows);
    const unexplained = (i: number): number =>
      Math.max(covariance.get(i, i) - dot(C.row(i), C.row(i)), 0.05 * covariance.get(i, i));
    return this.constrain({ C, d, R: d.map((_, i) => (this.tied ? noise : unexplained(i))) });
  }

  /** A short fit, for models that start from factor analysis. */
  quickFit(): Factors {
    const iterates = expectationMaximization(this, this.principalStart(), true);
    for (let iteration = 0; iteration < 20; iteration++) iterates.next();
    return iterates.next().value.params;
  }
}

/** A standardised readout with its loadings half replaced by noise, to start a later run from. */
export function scrambleReadout<Params extends Readout>(params: Params, random: Random): Params {
  const { C, R } = params;
  const size = (i: number): number => Math.sqrt(dot(C.row(i), C.row(i)) / C.columns);
  return {
    ...params,
    C: Matrix.build(C.rows, C.columns, (i, j) => 0.4 * C.get(i, j) + size(i) * random.normal()),
    R: R instanceof Matrix ? addDiagonal(R.clone(), 0.2) : R.map((variance) => variance + 0.2),
  };
}
