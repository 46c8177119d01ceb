import { NumericalError } from '../../errors.js';
import { Cholesky } from '../../linalg/factor.js';
import { Matrix } from '../../linalg/matrix.js';
import {
  addProduct,
  addScaled,
  apply,
  asColumn,
  dot,
  multiply,
  scale,
  stackColumns,
  stackRows,
  symmetrize,
} from '../../linalg/products.js';
import type { Packed } from '../packed.js';
import type { Evidence } from '../readout/evidence.js';
import type { Dynamics, SmoothedSums } from './dynamics.js';
import { CyclicReduction } from './reduction.js';

/** This form inverts Q, and loses as many digits as a state's mean square exceeds its noise. It may lose six. */
const WORST_CONDITION = 1e6;

/** The E-step as one block-tridiagonal solve, for equally long trials that observe the same channels throughout. */
export class UniformSmoother {
  readonly #reduction: CyclicReduction;
  readonly #driveGram: Matrix;
  /** Each row's drive beside that of the next step. */
  readonly #drivePairs: Matrix;
  readonly #means: Matrix;
  readonly #lanes: number;

  /** `drives` comes from `packDrives`. */
  constructor(
    private readonly evidence: Evidence,
    drives: Matrix,
  ) {
    const { packed, latents } = evidence;
    this.#lanes = packed.batches[0].trials.length;
    this.#reduction = new CyclicReduction(latents, this.#lanes, packed.rows / this.#lanes);
    this.#driveGram = multiply(drives, drives, 'tn');
    const next = stackRows([drives.rowRange(this.#lanes, packed.rows), new Matrix(this.#lanes, drives.columns)]);
    this.#drivePairs = stackColumns([drives, next]);
    this.#means = new Matrix(packed.rows, latents);
  }

  static suits({ masks, batches: [{ lengths }] }: Packed): boolean {
    return masks.length === 1 && lengths[0] > 1 && lengths.at(-1) === lengths[0];
  }

  /** Uses up the evidence's potentials. Gives `undefined` where the noise is too small for an accurate answer. */
  smoothedSums(dynamics: Dynamics): SmoothedSums | undefined {
    try {
      return this.#solve(dynamics);
    } catch (error) {
      if (error instanceof NumericalError) return undefined;
      throw error;
    }
  }

  #solve({ A, B, b, Q, initialMean, initialCovariance }: Dynamics): SmoothedSums | undefined {
    const { potentials, precisions, constant, latents: k } = this.evidence;
    const [means, lanes, { rows }] = [this.#means, this.#lanes, potentials];
    const [noise, initial] = [Cholesky.of(Q, 'Q'), Cholesky.of(initialCovariance, 'The initial covariance')];
    const [noiseInverse, initialInverse] = [noise.inverse(), initial.inverse()];
    const coupling = multiply(noiseInverse, A);
    const onward = multiply(A, coupling, 'tn').data;
    const last = noiseInverse.data.slice();
    addScaled(last, precisions.data);
    const [first, middle] = [initialInverse.data.slice(), last.slice()];
    for (let i = 0; i < onward.length; i++) {
      first[i] += precisions.data[i] + onward[i];
      middle[i] += onward[i];
    }

    // A drive c_t adds Q⁻¹ c_t to its own step's potential, and −Aᵀ Q⁻¹ c_t to the one before.
    const weights = B ? stackColumns([B, asColumn(b)]) : asColumn(b);
    const pull = multiply(weights, noiseInverse, 'tn');
    const initialPull = apply(initialInverse, initialMean);
    addProduct(potentials, this.#drivePairs, stackRows([pull, multiply(pull, A, 'nn', -1)]));
    for (let at = 0; at < lanes * k; at++) potentials.data[at] += initialPull[at % k];
    const prior =
      dot(multiply(pull, weights).data, this.#driveGram.data) +
      (rows - lanes) * noise.logDeterminant() +
      lanes * (dot(initialPull, initialMean) + initial.logDeterminant());

    const sums = this.#reduction.solve({ first, middle, last, coupling: coupling.data }, potentials, means);
    const summed = (square: Float64Array): Matrix => scale(new Matrix(k, k, square), lanes);
    const [total, squares] = [symmetrize(summed(sums.total)), multiply(means, means, 'tn')];
    for (let at = 0; at < k * k; at += k + 1) {
      const precision = Math.max(noiseInverse.data[at], (initialInverse.data[at] * lanes) / rows);
      if (!((precision * (total.data[at] + squares.data[at])) / rows < WORST_CONDITION)) return undefined;
    }
    return {
      logLikelihood: constant + (sums.quadratic - lanes * sums.logDeterminant - prior) / 2,
      means,
      squares,
      covariances: new Matrix(1, k * k, total.data),
      first: summed(sums.first),
      last: summed(sums.last),
      lagged: summed(sums.lagged),
    };
  }
}
