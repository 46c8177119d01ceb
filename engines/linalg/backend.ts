import { fallback } from './fallback.js';

/** The dense routines that a host may replace with native ones. Every matrix is stored row after row. */
export interface Backend {
  readonly name: string;
  /** C = alpha op(A) op(B) + beta C, with C m × n. A stride is the distance between stored rows. */
  gemm(
    transposeA: boolean,
    transposeB: boolean,
    m: number,
    n: number,
    k: number,
    alpha: number,
    a: Float64Array,
    strideA: number,
    b: Float64Array,
    strideB: number,
    beta: number,
    c: Float64Array,
    strideC: number,
  ): void;
  /** A hint that a new array will be read from end to end, many times. */
  willStream?: (values: Float64Array) => void;
  dot(x: Float64Array, y: Float64Array): number;
  /** y += alpha x */
  axpy(alpha: number, x: Float64Array, y: Float64Array): void;
  /** Overwrites the lower triangle with its Cholesky factor. Gives 0, or the failed pivot counting from 1. */
  cholesky(n: number, a: Float64Array): number;
  /** Overwrites the n × columns matrix B with L⁻¹ B, or with L⁻ᵀ B. */
  solveLower(transpose: boolean, n: number, columns: number, l: Float64Array, b: Float64Array): void;
  /** Overwrites the lower triangle of L with that of (L Lᵀ)⁻¹. */
  invertCholesky(n: number, l: Float64Array): void;
  /** Gives the eigenvalues of a symmetric A, ascending, and overwrites its rows with the eigenvectors. */
  eigenSymmetric(n: number, a: Float64Array): Float64Array;
}

let choose = (): Backend => fallback;
let chosen: Backend | undefined;

/** Sets how the backend is found. The search waits for the first calculation, so that importing stays quick. */
export function useBackend(find: () => Backend): void {
  choose = find;
  chosen = undefined;
}

export function backend(): Backend {
  return (chosen ??= choose());
}
