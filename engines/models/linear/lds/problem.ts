import type { Trial } from '../../../data/dataset.js';
import { type SmoothedSums, packDrives } from '../../../inference/kalman/dynamics.js';
import { Kalman } from '../../../inference/kalman/kalman.js';
import { DynamicsLearner } from '../../../inference/kalman/learn.js';
import { UniformSmoother } from '../../../inference/kalman/uniform.js';
import { Packed } from '../../../inference/packed.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { ReadoutLearner } from '../../../inference/readout/learn.js';
import type { Standardizer } from '../../../inference/readout/standardizer.js';
import { Cholesky, floorCovariance, mapEigenvalues } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { addScaled, diagonalOf, scale, sum } from '../../../linalg/products.js';
import type { EmProblem, Expectation } from '../../../optimize/em.js';
import type { LdsParams } from './params.js';

const trace = (matrix: Matrix): number => sum(diagonalOf(matrix));

/** EM for the linear dynamical system (Shumway and Stoffer, 1982), on standardised data. */
export class LdsProblem implements EmProblem<LdsParams> {
  readonly packed: Packed;
  readonly #evidence: Evidence;
  readonly #drives: Matrix;
  readonly #readout: ReadoutLearner;
  readonly #dynamics: DynamicsLearner;
  /** The quicker smoother, where it suits. The Kalman smoother takes any gaps and any noise. */
  readonly #uniform: UniformSmoother | undefined;
  #kalman: Kalman | undefined;

  constructor(
    trials: readonly Trial[],
    standardizer: Standardizer,
    readonly latents: number,
    private readonly tied: boolean,
  ) {
    this.packed = new Packed(trials, standardizer);
    this.#evidence = new Evidence(this.packed, latents);
    this.#drives = packDrives(this.packed, trials);
    if (UniformSmoother.suits(this.packed)) this.#uniform = new UniformSmoother(this.#evidence, this.#drives);
    this.#readout = new ReadoutLearner(this.packed, standardizer.floors);
    this.#dynamics = new DynamicsLearner(this.packed, this.#drives);
  }

  expect(params: LdsParams): Expectation<LdsParams> {
    const sums = this.#smooth(params);
    return { objective: sums.logLikelihood, maximize: () => this.#maximize(sums, params) };
  }

  /** A valid start. A tie makes the initial covariance the multiple of Q that is nearest to the one given. */
  begin(params: LdsParams): LdsParams {
    const valid = this.constrain(params);
    const spread = diagonalOf(valid.initialCovariance);
    // EM cannot move a state that has no noise at all.
    const Q = floorCovariance(
      valid.Q,
      diagonalOf(valid.Q).map((variance, i) => 1e-12 * (Math.max(variance, spread[i]) || 1)),
    );
    if (!this.tied) return { ...valid, Q };
    const multiple = trace(Cholesky.withJitter(Q, 'Q').solve(valid.initialCovariance)) / this.latents;
    return { ...valid, Q, initialCovariance: scale(Q.clone(), Math.min(1e4, Math.max(1, multiple))) };
  }

  constrain(params: LdsParams): LdsParams {
    // A variance that overshot zero is reflected: clipping it would trap EM on the boundary.
    const repaired = (covariance: Matrix): Matrix =>
      Cholesky.attempt(covariance) ? covariance : mapEigenvalues(covariance, Math.abs);
    const { Q, R, initialCovariance } = params;
    const noise = R instanceof Matrix ? repaired(R) : R.map(Math.abs);
    return {
      ...params,
      Q: repaired(Q),
      R: this.#readout.floored(noise),
      initialCovariance: repaired(initialCovariance),
    };
  }

  /** Parameters from a guess at the states, of about unit variance, each taken to be off by `uncertainty`. */
  fromStates(means: Matrix, uncertainty: number): LdsParams {
    const { packed, latents: k } = this;
    const edge = Matrix.identity(
      k,
      uncertainty * packed.batches.reduce((count, batch) => count + batch.trials.length, 0),
    );
    const covariances = Matrix.from(
      Array.from(packed.patternRows, (rows) => Matrix.identity(k, uncertainty * rows).data),
    );
    const guess = this.#maximize({ means, covariances, first: edge, last: edge, lagged: new Matrix(k, k) });
    return { ...guess, initialCovariance: Matrix.identity(k) };
  }

  #smooth(params: LdsParams): SmoothedSums {
    this.#evidence.update(params);
    const quick = this.#uniform?.smoothedSums(params);
    if (quick) return quick;
    if (this.#uniform) this.#evidence.update(params);
    return (this.#kalman ??= new Kalman(this.#evidence, this.#drives)).smoothedSums(params);
  }

  #maximize(sums: Omit<SmoothedSums, 'logLikelihood'>, previous?: LdsParams): LdsParams {
    const k = this.latents;
    const grams = this.#readout.grams(sums);
    const total = new Matrix(k + 1, k + 1);
    for (let pattern = 0; pattern < grams.rows; pattern++) addScaled(total.data, grams.row(pattern));
    const tie = this.tied && previous ? trace(previous.initialCovariance) / trace(previous.Q) : undefined;
    const { initialMean, initialCovariance, ...transition } = this.#dynamics.learn(sums, total.block(0, 0, k, k), tie);
    const readout =
      previous?.R instanceof Matrix
        ? this.#readout.full(sums.means, grams, { ...previous, R: previous.R })
        : this.#readout.diagonal(sums.means, grams);
    return { ...transition, ...readout, initialMean, initialCovariance };
  }
}
