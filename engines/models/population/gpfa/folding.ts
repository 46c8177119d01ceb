import { Cholesky } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { kernelByLag } from './params.js';

/**
 * A stationary covariance is unchanged by reversing time, so the parts of a path that are even and odd about its
 * middle are independent. Each has half the size, which makes every cubic cost four times smaller.
 */
export class Half {
  readonly size: number;
  /** Coordinate a is weights[a] (x_a + sign x_{T−1−a}). */
  readonly weights: Float64Array;

  constructor(
    readonly steps: number,
    readonly sign: 1 | -1,
  ) {
    this.size = sign === 1 ? Math.ceil(steps / 2) : Math.floor(steps / 2);
    this.weights = new Float64Array(this.size).map((_, a) => (2 * a + 1 === steps ? 0.5 : Math.SQRT1_2));
  }

  static both(steps: number): Half[] {
    return steps > 1 ? [new Half(steps, 1), new Half(steps, -1)] : [new Half(steps, 1)];
  }

  /** This half's block of the Toeplitz matrix with these values at each lag. */
  toeplitz(byLag: Float64Array): Matrix {
    const { size, steps, sign, weights } = this;
    const block = new Matrix(size, size);
    for (let a = 0; a < size; a++) {
      for (let b = 0; b <= a; b++) {
        const value = 2 * weights[a] * weights[b] * (byLag[a - b] + sign * byLag[steps - 1 - a - b]);
        block.data[a * size + b] = block.data[b * size + a] = value;
      }
    }
    return block;
  }

  /** This half's block of any steps × steps matrix. */
  fold(matrix: Matrix): Matrix {
    const { size, sign, weights } = this;
    const last = this.steps - 1;
    return Matrix.build(size, size, (a, b) => {
      const mixed = matrix.get(a, last - b) + matrix.get(last - a, b);
      return weights[a] * weights[b] * (matrix.get(a, b) + matrix.get(last - a, last - b) + sign * mixed);
    });
  }
}

/** One latent's prior over a trial of one length, as the inverse of each half's covariance. */
export interface FoldedPrior {
  inverses: Matrix[];
  logDeterminant: number;
}

export function foldedPrior(halves: Half[], timescale: number, nugget: number): FoldedPrior {
  const kernel = kernelByLag(halves[0].steps, timescale, nugget);
  let logDeterminant = 0;
  const inverses = halves.map((half) => {
    const factor = Cholesky.of(half.toeplitz(kernel), "A latent's prior covariance");
    logDeterminant += factor.logDeterminant();
    return factor.inverse();
  });
  return { inverses, logDeterminant };
}
