import { Matrix } from '../../../linalg/matrix.js';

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

  /** Writes this half's block of the Toeplitz matrix with these values at each lag. */
  toeplitz(block: Matrix, byLag: Float64Array): Matrix {
    const { size, steps, sign, weights } = this;
    for (let a = 0; a < size; a++) {
      for (let b = 0; b <= a; b++) {
        const value = 2 * weights[a] * weights[b] * (byLag[a - b] + sign * byLag[steps - 1 - a - b]);
        block.data[a * size + b] = block.data[b * size + a] = value;
      }
    }
    return block;
  }

  /** Folds a batch's packed rows into one row for each lane. */
  gather(
    { rows: lanes, columns: width, data: folded }: Matrix,
    { columns: k, data: packed }: Matrix,
    offsets: Int32Array,
  ): void {
    const { size, steps, sign, weights } = this;
    for (let a = 0; a < size; a++) {
      const weight = weights[a];
      for (let lane = 0, early = offsets[a] * k, late = offsets[steps - 1 - a] * k; lane < lanes; lane++) {
        for (let at = lane * width + a * k, end = at + k; at < end; at++)
          folded[at] = weight * (packed[early++] + sign * packed[late++]);
      }
    }
  }

  /** Adds this half's share of each lane's path to the packed rows. */
  scatter(
    { columns: k, data: packed }: Matrix,
    { rows: lanes, columns: width, data: folded }: Matrix,
    offsets: Int32Array,
  ): void {
    const { size, steps, sign, weights } = this;
    for (let a = 0; a < size; a++) {
      const weight = weights[a];
      for (let lane = 0, early = offsets[a] * k, late = offsets[steps - 1 - a] * k; lane < lanes; lane++) {
        for (let at = lane * width + a * k, end = at + k; at < end; at++) {
          packed[early++] += weight * folded[at];
          packed[late++] += sign * weight * folded[at];
        }
      }
    }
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
