import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';
import { NumericalError } from '../../engines/errors.js';
import type { Backend } from '../../engines/linalg/backend.js';
import { fallback } from '../../engines/linalg/fallback.js';
import { hugePageAdvice } from './huge-pages.js';

export interface OpenBlas extends Backend {
  /** The library's own account of its version and processor. */
  readonly configuration: string;
  readonly path: string;
  readonly threads: number;
}

const [ROW_MAJOR, PLAIN, TRANSPOSED, LOWER, NON_UNIT, LEFT] = [101, 111, 112, 122, 131, 141];
/** A tall product with at most this many columns is done in slices of about this many values. */
const [NARROW, SLICE] = [32, 32_768];
/** Below this many values an operand is in the cache already. */
const CACHED = 2 ** 17;

/** A wrong size in a native call would kill the process. */
function requireRoom(values: Float64Array, rows: number, columns: number, stride: number): void {
  const sound =
    values instanceof Float64Array && rows === rows >>> 0 && columns === columns >>> 0 && stride === (stride | 0);
  if (sound && stride >= columns && values.length >= (rows - 1) * stride + columns) return;
  throw new RangeError(`${values.length} values cannot hold ${rows} × ${columns} with rows ${stride} apart.`);
}

/** Binds OpenBLAS, whose symbols carry a prefix in SciPy's wheels. Throws if `path` is not such a library. */
export function loadOpenBlas(path: string, threads: number): OpenBlas {
  const koffi = createRequire(import.meta.url)('koffi') as typeof Koffi;
  const library = koffi.load(path);
  let prefix = 'scipy_';
  try {
    library.func('const char *scipy_openblas_get_config()');
  } catch {
    prefix = '';
  }
  const bind = <Result = void>(result: string, name: string, parameters: string): ((...args: unknown[]) => Result) =>
    library.func(`${result} ${prefix}${name}(${parameters})`);

  const configuration = bind<string>('const char *', 'openblas_get_config', '')();
  if (configuration.includes('USE64BITINT')) throw new Error('it uses 64-bit integers');
  bind('void', 'openblas_set_num_threads', 'int')(threads);
  const dgemm = bind(
    'void',
    'cblas_dgemm',
    'int, int, int, int, int, int, double, double *, int, double *, int, double, double *, int',
  );
  const dtrsm = bind('void', 'cblas_dtrsm', 'int, int, int, int, int, int, int, double, double *, int, double *, int');
  const ddot = bind<number>('double', 'cblas_ddot', 'int, double *, int, double *, int');
  const dasum = bind<number>('double', 'cblas_dasum', 'int, double *, int');
  const daxpy = bind('void', 'cblas_daxpy', 'int, double, double *, int, double *, int');
  // LAPACK is column-major, so its upper triangle is our lower. Each character argument has a trailing length.
  const dpotrf = bind('void', 'dpotrf_', 'const char *, int *, double *, int *, int *, size_t');
  const dpotri = bind('void', 'dpotri_', 'const char *, int *, double *, int *, int *, size_t');
  const dsyevd = bind(
    'void',
    'dsyevd_',
    'const char *, const char *, int *, double *, int *, double *, double *, int *, int *, int *, int *, size_t, size_t',
  );
  const [order, status] = [new Int32Array(1), new Int32Array(1)];
  const triangular = (routine: typeof dpotrf, n: number, a: Float64Array): number => {
    if (n === 0) return 0;
    requireRoom(a, n, n, n);
    order[0] = n;
    routine('U', order, a, order, status, 1);
    return status[0];
  };

  return {
    name: 'OpenBLAS',
    configuration,
    path,
    threads,
    willStream: hugePageAdvice(koffi),

    gemm(transposeA, transposeB, m, n, k, alpha, a, strideA, b, strideB, beta, c, strideC) {
      if (m === 0 || n === 0) return;
      const tall = transposeA ? k : m;
      const wide = transposeA ? m : k;
      requireRoom(c, m, n, strideC);
      if (k === 0)
        return fallback.gemm(transposeA, transposeB, m, n, k, alpha, a, strideA, b, strideB, beta, c, strideC);
      requireRoom(a, tall, wide, strideA);
      requireRoom(b, transposeB ? n : k, transposeB ? k : n, strideB);
      const flipA = transposeA ? TRANSPOSED : PLAIN;
      const flipB = transposeB ? TRANSPOSED : PLAIN;
      if (n > NARROW || tall * wide < SLICE || (transposeA && transposeB)) {
        return dgemm(ROW_MAJOR, flipA, flipB, m, n, k, alpha, a, strideA, b, strideB, beta, c, strideC);
      }
      // Slices take OpenBLAS's small-matrix path, which copies nothing. Its strided reads defeat the processor's
      // prefetcher, so a plain sum first streams each slice into the cache. Together they are about three times as fast.
      const rows = Math.max(32, Math.floor(SLICE / wide));
      for (let done = 0, slices = Math.ceil(tall / rows); done < slices; done++) {
        // A X and Aᵀ X tend to alternate. Going opposite ways, each begins with what the other left in the cache.
        const start = rows * (transposeA ? slices - 1 - done : done);
        const count = Math.min(rows, tall - start);
        const slice = a.subarray(start * strideA);
        if (tall * wide > CACHED && wide > NARROW) dasum((count - 1) * strideA + wide, slice, 1);
        if (transposeA) {
          dgemm(
            ROW_MAJOR,
            flipA,
            flipB,
            m,
            n,
            count,
            alpha,
            slice,
            strideA,
            b.subarray(start * strideB),
            strideB,
            done ? 1 : beta,
            c,
            strideC,
          );
        } else {
          dgemm(
            ROW_MAJOR,
            flipA,
            flipB,
            count,
            n,
            k,
            alpha,
            slice,
            strideA,
            b,
            strideB,
            beta,
            c.subarray(start * strideC),
            strideC,
          );
        }
      }
    },

    dot(x, y) {
      requireRoom(y, 1, x.length, x.length);
      return ddot(x.length, x, 1, y, 1);
    },

    axpy(alpha, x, y) {
      requireRoom(y, 1, x.length, x.length);
      daxpy(x.length, alpha, x, 1, y, 1);
    },

    cholesky: (n, a) => triangular(dpotrf, n, a),

    solveLower(transpose, n, columns, l, b) {
      if (n === 0 || columns === 0) return;
      requireRoom(l, n, n, n);
      requireRoom(b, n, columns, columns);
      dtrsm(ROW_MAJOR, LEFT, LOWER, transpose ? TRANSPOSED : PLAIN, NON_UNIT, n, columns, 1, l, n, b, columns);
    },

    invertCholesky(n, l) {
      if (triangular(dpotri, n, l) !== 0) throw new NumericalError('A Cholesky factor is singular.');
    },

    eigenSymmetric(n, a) {
      const values = new Float64Array(n);
      if (n === 0) return values;
      requireRoom(a, n, n, n);
      const [work, integers] = [new Float64Array(1 + 64 * n + 2 * n * n), new Int32Array(3 + 5 * n)];
      order[0] = n;
      dsyevd(
        'V',
        'U',
        order,
        a,
        order,
        values,
        work,
        Int32Array.of(work.length),
        integers,
        Int32Array.of(integers.length),
        status,
        1,
        1,
      );
      if (status[0] !== 0) throw new NumericalError('An eigendecomposition did not converge.');
      return values;
    },
  };
}
