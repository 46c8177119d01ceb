import { Matrix } from '../../linalg/matrix.js';
import { type SmallKernels, smallKernels } from '../../linalg/small.js';
import type { Dynamics } from './dynamics.js';

/** Successive covariances this close, relative to their variances, have reached the steady state. */
const STEADY = 1e-14;

/** What a slot stores: F, the next step's P, the smoother's gain Jᵀ, and −Λ. */
export const FILTERED = 0;
export const PREDICTED = 1;
export const GAIN = 2;
export const NEGATIVE_PRECISION = 3;
const PARTS = 4;

/**
 * The covariance half of the Kalman filter and smoother. It depends on which channels are observed but not on their
 * values, so one pass serves a whole batch. Steps in the steady state share one slot.
 */
export class Covariances {
  store = new Float64Array(0);
  /** The slot of each step. */
  slots = new Int32Array(0);
  /** For each slot, log |I + P Λ|. */
  readonly logDeterminants: number[] = [];
  readonly #kernels: SmallKernels;
  readonly #work: Float64Array[];

  constructor(readonly size: number) {
    this.#kernels = smallKernels(size);
    this.#work = Array.from({ length: 8 }, () => new Float64Array(size * size));
  }

  /** Where one of a slot's matrices starts in `store`. */
  position(slot: number, part: number): number {
    return (slot * PARTS + part) * this.size * this.size;
  }

  /** One of a slot's matrices, sharing the store's memory. */
  matrix(slot: number, part: number): Matrix {
    return new Matrix(
      this.size,
      this.size,
      this.store.subarray(this.position(slot, part), this.position(slot, part + 1)),
    );
  }

  /** `precisions` has a flattened Λ for each pattern. Built from Cholesky factors, every result is a covariance. */
  filter({ A, Q, initialCovariance }: Dynamics, precisions: Matrix, patterns: Int32Array): void {
    const { size: n, logDeterminants } = this;
    const area = n * n;
    const { multiply, multiplyTransposed, transposedMultiply, cholesky, solveLower, solveUpper } = this.#kernels;
    const [P, L, precision, half, product, factor, next, F] = this.#work;
    if (this.slots.length < patterns.length) this.slots = new Int32Array(patterns.length);
    logDeterminants.length = 0;
    P.set(initialCovariance.data);
    cholesky(L, P);
    for (let step = 0, steady = false; step < patterns.length; step++) {
      if (steady && patterns[step] === patterns[step - 1]) {
        this.slots[step] = logDeterminants.length - 1;
        continue;
      }
      const slot = (this.slots[step] = logDeterminants.length);
      this.#reserve(slot + 1, patterns.length);
      for (let i = 0, from = patterns[step] * area; i < area; i++) precision[i] = precisions.data[from + i];

      // F = L (I + Lᵀ Λ L)⁻¹ Lᵀ = Wᵀ W
      multiply(half, precision, L);
      transposedMultiply(product, L, half);
      for (let i = 0; i < area; i += n + 1) product[i] += 1;
      cholesky(factor, product);
      let logDeterminant = 0;
      for (let i = 0; i < area; i += n + 1) logDeterminant += Math.log(factor[i]);
      logDeterminants.push(2 * logDeterminant);
      for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) half[i * n + j] = L[j * n + i];
      solveLower(factor, half);
      transposedMultiply(F, half, half);

      // P' = (W Aᵀ)ᵀ (W Aᵀ) + Q and Jᵀ = P'⁻¹ A F
      multiplyTransposed(product, half, A.data);
      transposedMultiply(next, product, product);
      for (let i = 0; i < area; i++) next[i] += Q.data[i];
      cholesky(L, next);
      multiply(product, A.data, F);
      solveLower(L, product);
      solveUpper(L, product);

      const { store } = this;
      for (let i = 0, to = this.position(slot, 0); i < area; i++, to++) {
        store[to + FILTERED * area] = F[i];
        store[to + PREDICTED * area] = next[i];
        store[to + GAIN * area] = product[i];
        store[to + NEGATIVE_PRECISION * area] = -precision[i];
      }
      steady = settled(next, P, n);
      P.set(next);
    }
  }

  /**
   * Walks back over the steps with the smoothed covariance, summed over the `lanes(step)` trials that last so long:
   * S_t = n_t F_t + J_t (S_{t+1} − n_{t+1} P_{t+1}) J_tᵀ. `lagged` is the sum of Cov(x_{t+1}, x_t).
   * `visit` gets each run of steps, from `start` up to `end`, over which both matrices and the pattern stay the same.
   */
  smooth(
    steps: number,
    lanes: (step: number) => number,
    visit: (start: number, end: number, smoothed: Float64Array, lagged: Float64Array) => void,
  ): void {
    const { size: n, store, slots } = this;
    const area = n * n;
    const { multiply, transposedMultiply } = this.#kernels;
    const [later, smoothed, lagged, gain, excess, product] = this.#work;
    later.fill(0);
    for (let end = steps; end > 0;) {
      let start = end - 1;
      const slot = slots[start];
      const [now, afterwards] = [lanes(start), end < steps ? lanes(end) : 0];
      const at = this.position(slot, 0);
      for (let i = 0; i < area; i++) {
        gain[i] = store[at + GAIN * area + i];
        excess[i] = afterwards > 0 ? later[i] - afterwards * store[at + PREDICTED * area + i] : 0;
      }
      multiply(lagged, later, gain);
      multiply(product, excess, gain);
      transposedMultiply(excess, gain, product);
      for (let i = 0; i < n; i++) {
        for (let j = 0; j <= i; j++) {
          const spread = (excess[i * n + j] + excess[j * n + i]) / 2;
          smoothed[i * n + j] = smoothed[j * n + i] = now * store[at + FILTERED * area + i * n + j] + spread;
        }
      }
      if (now === afterwards && settled(smoothed, later, n)) {
        while (start > 0 && slots[start - 1] === slot && lanes(start - 1) === now) start--;
      }
      visit(start, end, smoothed, lagged);
      later.set(smoothed);
      end = start;
    }
  }

  #reserve(slots: number, most: number): void {
    if (this.position(slots, 0) <= this.store.length) return;
    const grown = new Float64Array(this.position(Math.min(most, Math.max(128, 2 * slots)), 0));
    grown.set(this.store);
    this.store = grown;
  }
}

function settled(a: Float64Array, b: Float64Array, n: number): boolean {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const change = a[i * n + j] - b[i * n + j];
      if (!(change * change <= STEADY * STEADY * a[i * n + i] * a[j * n + j])) return false;
    }
  }
  return true;
}
