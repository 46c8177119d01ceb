import { EigenvalueDecomposition } from 'ml-matrix';
import type { Backend } from './backend.js';

function solveLower(transpose: boolean, n: number, columns: number, l: Float64Array, b: Float64Array): void {
  for (let done = 0; done < n; done++) {
    const i = transpose ? n - 1 - done : done;
    const row = i * columns;
    for (let p = transpose ? i + 1 : 0, end = transpose ? n : i; p < end; p++) {
      const weight = transpose ? l[p * n + i] : l[i * n + p];
      for (let j = 0; j < columns; j++) b[row + j] -= weight * b[p * columns + j];
    }
    for (let j = 0; j < columns; j++) b[row + j] /= l[i * n + i];
  }
}

/** Plain loops, for hosts without OpenBLAS. */
export const fallback: Backend = {
  name: 'TypeScript fallback',

  gemm(transposeA, transposeB, m, n, k, alpha, a, strideA, b, strideB, beta, c, strideC) {
    const [rowStep, innerStep] = transposeA ? [1, strideA] : [strideA, 1];
    for (let i = 0; i < m; i++) {
      const row = i * strideC;
      for (let j = 0; j < n; j++) c[row + j] = beta === 0 ? 0 : beta * c[row + j];
      if (transposeB) {
        for (let j = 0; j < n; j++) {
          let sum = 0;
          for (let p = 0; p < k; p++) sum += a[i * rowStep + p * innerStep] * b[j * strideB + p];
          c[row + j] += alpha * sum;
        }
      } else {
        for (let p = 0; p < k; p++) {
          const weight = alpha * a[i * rowStep + p * innerStep];
          for (let j = 0, from = p * strideB; j < n; j++) c[row + j] += weight * b[from + j];
        }
      }
    }
  },

  dot(x, y) {
    let sum = 0;
    for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
    return sum;
  },

  axpy(alpha, x, y) {
    for (let i = 0; i < x.length; i++) y[i] += alpha * x[i];
  },

  cholesky(n, a) {
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) {
        let rest = a[i * n + j];
        for (let p = 0; p < j; p++) rest -= a[i * n + p] * a[j * n + p];
        if (i === j && !(rest > 0)) return i + 1;
        a[i * n + j] = i === j ? Math.sqrt(rest) : rest / a[j * n + j];
      }
    }
    return 0;
  },

  solveLower,

  invertCholesky(n, l) {
    const inverse = new Float64Array(n * n);
    for (let i = 0; i < n; i++) inverse[i * n + i] = 1;
    solveLower(false, n, n, l, inverse);
    solveLower(true, n, n, l, inverse);
    l.set(inverse);
  },

  eigenSymmetric(n, a) {
    const rows = Array.from({ length: n }, (_, i) => Array.from(a.subarray(i * n, (i + 1) * n)));
    const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(rows, { assumeSymmetric: true });
    a.set(eigenvectorMatrix.transpose().to1DArray());
    return Float64Array.from(realEigenvalues);
  },
};
