import { NumericalError } from '../../errors.js';
import { backend } from '../../linalg/backend.js';
import type { Matrix } from '../../linalg/matrix.js';
import { addScaled, dot, range } from '../../linalg/products.js';
import { type SmallKernels, smallKernels } from '../../linalg/small.js';

type Square = Float64Array;

/** A block-tridiagonal precision whose blocks are all alike, but for the first and last on the diagonal. */
export interface UniformChain {
  first: Square;
  middle: Square;
  last: Square;
  /** E, where block (t + 1, t) is −E. */
  coupling: Square;
}

/** The covariances of one chain's states, summed. */
export interface ChainSums {
  logDeterminant: number;
  /** hᵀ H⁻¹ h, over all lanes. */
  quadratic: number;
  total: Square;
  first: Square;
  last: Square;
  /** Of Cov(x_{t+1}, x_t). */
  lagged: Square;
}

/** Given its neighbours, a removed state is N(V h + G x_left + K x_right, V). The end of a chain has no right. */
interface Level {
  /** The states still present, and the steps between them. */
  count: number;
  spacing: number;
  V: Square;
  G: Square;
  K: Square;
  endV: Square;
  endG: Square;
}

/**
 * Cyclic reduction: integrating out every other state leaves a uniform chain of half the length. So the covariances
 * cost log T small products in all, and the means a few long ones. It is exact, with no wait for a steady state.
 */
export class CyclicReduction {
  readonly #levels: Level[] = [];
  readonly #kernels: SmallKernels;
  readonly #work: Square[];

  /** Each of the `lanes` is a trial of `steps` states, with the same precision. */
  constructor(
    private readonly size: number,
    private readonly lanes: number,
    steps: number,
  ) {
    const square = (): Square => new Float64Array(size * size);
    this.#kernels = smallKernels(size);
    this.#work = range(6).map(square);
    for (let count = steps, spacing = 1; count > 1; count = Math.ceil(count / 2), spacing *= 2) {
      this.#levels.push({ count, spacing, V: square(), G: square(), K: square(), endV: square(), endG: square() });
    }
  }

  /** Writes H⁻¹ h into `means`. Both have a row for each step and lane. `chain` and `potentials` are used up. */
  solve(chain: UniformChain, potentials: Matrix, means: Matrix): ChainSums {
    const [h, x] = [potentials.data, means.data];
    let logDeterminant = 0;
    for (const level of this.#levels) {
      logDeterminant += this.#remove(level, chain);
      const { count, spacing, V, G, K, endV, endG } = level;
      const [inner, end] = [(count - 1) >> 1, (count - 1) * spacing];
      this.#rows(x, spacing, h, spacing, V, inner, spacing, 'set');
      this.#rows(h, 0, h, spacing, G, inner, spacing, 'add');
      this.#rows(h, 2 * spacing, h, spacing, K, inner, spacing, 'add');
      if (count % 2 === 1) continue;
      this.#rows(x, end, h, end, endV, 1, spacing, 'set');
      this.#rows(h, end - spacing, h, end, endG, 1, spacing, 'add');
    }
    const first = new Float64Array(this.size ** 2);
    logDeterminant += this.#invert(first, chain.first);
    this.#rows(x, 0, h, 0, first, 1, 1, 'set');

    const lagged = new Float64Array(first.length);
    const sums = { logDeterminant, quadratic: dot(h, x), total: first.slice(), first, last: first.slice(), lagged };
    for (const level of this.#levels.toReversed()) {
      this.#restore(level, sums);
      const { count, spacing, G, K, endG } = level;
      const [inner, end] = [(count - 1) >> 1, (count - 1) * spacing];
      this.#rows(x, spacing, x, 0, this.#transposed(G), inner, spacing, 'add');
      this.#rows(x, spacing, x, 2 * spacing, this.#transposed(K), inner, spacing, 'add');
      if (count % 2 === 0) this.#rows(x, end, x, end - spacing, this.#transposed(endG), 1, spacing, 'add');
    }
    return sums;
  }

  /** Integrates the odd states out of the chain, and gives the log-determinant of their blocks. */
  #remove({ count, V, G, K, endV, endG }: Level, { first, middle, last, coupling: E }: UniformChain): number {
    const { multiply, multiplyTransposed, transposedMultiply } = this.#kernels;
    const [, , fromRight, fromLeft, fromEnd, next] = this.#work;
    let logDeterminant = 0;
    if (count % 2 === 0) {
      logDeterminant += this.#invert(endV, last);
      multiply(endG, endV, E);
      transposedMultiply(fromEnd, E, endG);
      last.set(middle);
      addScaled(count === 2 ? first : last, fromEnd, -1);
    }
    if (count === 2) return logDeterminant;
    logDeterminant += ((count - 1) >> 1) * this.#invert(V, middle);
    multiply(G, V, E);
    multiplyTransposed(K, V, E);
    transposedMultiply(fromRight, E, G);
    multiply(fromLeft, E, K);
    multiply(next, E, G);
    for (let i = 0; i < E.length; i++) {
      first[i] -= fromRight[i];
      middle[i] -= fromRight[i] + fromLeft[i];
      last[i] -= fromLeft[i];
      // The coupling shrinks doubly exponentially, and denormal numbers are slow.
      E[i] = Math.abs(next[i]) < 1e-100 ? 0 : next[i];
    }
    return logDeterminant;
  }

  /** Puts the odd states back into the sums. */
  #restore({ count, V, G, K, endV, endG }: Level, { total, first, last, lagged }: ChainSums): void {
    const { size: n } = this;
    const { multiply, multiplyTransposed } = this.#kernels;
    const [part, withLeft, withRight, product, other] = this.#work;
    if (count > 2) {
      for (let i = 0; i < part.length; i++) part[i] = total[i] - last[i];
      multiply(withLeft, G, part);
      multiply(product, K, lagged);
      addScaled(withLeft, product);
      for (let i = 0; i < part.length; i++) part[i] = total[i] - first[i];
      multiply(withRight, K, part);
      multiplyTransposed(product, G, lagged);
      addScaled(withRight, product);
      multiplyTransposed(product, withLeft, G);
      multiplyTransposed(other, withRight, K);
      for (let i = 0, at = 0, inner = (count - 1) >> 1; i < n; i++) {
        for (let j = 0; j < n; j++, at++) {
          total[at] += inner * V[at] + product[at] + other[at];
          lagged[at] = withLeft[at] + withRight[j * n + i];
        }
      }
    }
    if (count % 2 === 1) return;
    multiply(withLeft, endG, last);
    multiplyTransposed(last, withLeft, endG);
    for (let i = 0; i < last.length; i++) {
      total[i] += last[i] += endV[i];
      lagged[i] += withLeft[i];
    }
  }

  /** Gives the log-determinant of `matrix`. */
  #invert(out: Square, matrix: Square): number {
    const [lower, inverseLower] = this.#work;
    this.#kernels.cholesky(lower, matrix);
    inverseLower.fill(0);
    let logDeterminant = 0;
    for (let i = 0; i < lower.length; i += this.size + 1) {
      inverseLower[i] = 1;
      logDeterminant += 2 * Math.log(lower[i]);
    }
    if (!Number.isFinite(logDeterminant)) throw new NumericalError('The posterior precision is not positive definite.');
    this.#kernels.solveLower(lower, inverseLower);
    this.#kernels.transposedMultiply(out, inverseLower, inverseLower);
    return logDeterminant;
  }

  /** A copy that lasts until the next call. OpenBLAS is twice as fast when it need not transpose. */
  #transposed(matrix: Square): Square {
    const { size: n } = this;
    const [copy] = this.#work;
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) copy[i * n + j] = matrix[j * n + i];
    return copy;
  }

  /** Multiplies the rows of `count` steps, two spacings apart, by a matrix. One product takes a lane or a step. */
  #rows(
    out: Float64Array,
    outStep: number,
    source: Float64Array,
    sourceStep: number,
    matrix: Square,
    count: number,
    spacing: number,
    how: 'set' | 'add',
  ): void {
    const { size: n, lanes } = this;
    const apart = 2 * spacing * lanes * n;
    const byLane = lanes < count;
    const [calls, jump] = byLane ? [lanes, n] : [count, apart];
    const [rows, stride] = byLane ? [count, apart] : [lanes, n];
    for (let call = 0; call < calls; call++) {
      const from = source.subarray(sourceStep * lanes * n + call * jump);
      const to = out.subarray(outStep * lanes * n + call * jump);
      backend().gemm(false, false, rows, n, n, 1, from, stride, matrix, n, how === 'set' ? 0 : 1, to, stride);
    }
  }
}
