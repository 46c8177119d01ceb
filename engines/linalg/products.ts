import { backend } from './backend.js';
import { Matrix } from './matrix.js';

/** Which factors are transposed: `nt` is A Bᵀ and `tn` is Aᵀ B. */
export type Transposes = 'nn' | 'nt' | 'tn';

/** out = alpha op(A) op(B) + beta out */
export function multiplyInto(
  out: Matrix,
  a: Matrix,
  b: Matrix,
  transposes: Transposes = 'nn',
  alpha = 1,
  beta = 0,
): Matrix {
  const flipA = transposes === 'tn';
  const flipB = transposes === 'nt';
  const inner = flipA ? a.rows : a.columns;
  if (
    inner !== (flipB ? b.columns : b.rows) ||
    out.rows !== (flipA ? a.columns : a.rows) ||
    out.columns !== (flipB ? b.rows : b.columns)
  ) {
    const [left, right, result] = [a, b, out].map((matrix) => `${matrix.rows} × ${matrix.columns}`);
    throw new RangeError(`Cannot multiply ${left} by ${right} (${transposes}) into ${result}.`);
  }
  // prettier-ignore
  backend().gemm(flipA, flipB, out.rows, out.columns, inner, alpha, a.data, a.columns, b.data, b.columns, beta, out.data, out.columns);
  return out;
}

/** alpha op(A) op(B) */
export function multiply(a: Matrix, b: Matrix, transposes: Transposes = 'nn', alpha = 1): Matrix {
  const out = new Matrix(transposes === 'tn' ? a.columns : a.rows, transposes === 'nt' ? b.rows : b.columns);
  return multiplyInto(out, a, b, transposes, alpha);
}

/** out += alpha op(A) op(B) */
export function addProduct(out: Matrix, a: Matrix, b: Matrix, transposes: Transposes = 'nn', alpha = 1): Matrix {
  return multiplyInto(out, a, b, transposes, alpha, 1);
}

/** A S Aᵀ for a symmetric S. */
export function sandwich(a: Matrix, s: Matrix): Matrix {
  return symmetrize(multiply(multiply(a, s), a, 'nt'));
}

/** A x */
export function apply(a: Matrix, x: Float64Array): Float64Array {
  return multiply(a, asColumn(x)).data;
}

export function asRow(x: Float64Array): Matrix {
  return new Matrix(1, x.length, x);
}

export function asColumn(x: Float64Array): Matrix {
  return new Matrix(x.length, 1, x);
}

// Below this length a loop is quicker than a native call.
const SHORT = 96;

export function dot(x: Float64Array, y: Float64Array): number {
  if (x.length !== y.length) throw new RangeError(`Cannot pair ${x.length} values with ${y.length}.`);
  if (x.length > SHORT) return backend().dot(x, y);
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}

/** target += alpha x */
export function addScaled(target: Float64Array, x: Float64Array, alpha = 1): void {
  if (x.length !== target.length) throw new RangeError(`Cannot add ${x.length} values to ${target.length}.`);
  if (x.length > SHORT) backend().axpy(alpha, x, target);
  else for (let i = 0; i < x.length; i++) target[i] += alpha * x[i];
}

/** Multiplies in place. */
export function scale(matrix: Matrix, factor: number): Matrix {
  const { data } = matrix;
  for (let i = 0; i < data.length; i++) data[i] *= factor;
  return matrix;
}

/** Adds to the diagonal in place. */
export function addDiagonal(matrix: Matrix, amount: number): Matrix {
  for (let i = 0; i < matrix.rows; i++) matrix.data[i * (matrix.columns + 1)] += amount;
  return matrix;
}

export function diagonalOf(matrix: Matrix): Float64Array {
  return new Float64Array(matrix.rows).map((_, i) => matrix.get(i, i));
}

/** Replaces a square matrix by the average of itself and its transpose. */
export function symmetrize(matrix: Matrix): Matrix {
  const { rows: n, data } = matrix;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < i; j++) data[i * n + j] = data[j * n + i] = (data[i * n + j] + data[j * n + i]) / 2;
  }
  return matrix;
}

/** Sets the rows from `start` up to `end` to one row of values. */
export function fillRows(matrix: Matrix, row: Float64Array, start = 0, end = matrix.rows): Matrix {
  if (end <= start) return matrix;
  const [from, total] = [start * matrix.columns, (end - start) * matrix.columns];
  matrix.data.set(row, from);
  for (let done = row.length; done < total; done *= 2) {
    matrix.data.copyWithin(from + done, from, from + Math.min(done, total - done));
  }
  return matrix;
}

/** The matrices one below the other. */
export function stackRows(parts: readonly Matrix[]): Matrix {
  const stacked = new Matrix(sum(parts.map((part) => part.rows)), parts[0].columns);
  let at = 0;
  for (const { data } of parts) {
    stacked.data.set(data, at);
    at += data.length;
  }
  return stacked;
}

/** The matrices side by side. */
export function stackColumns(parts: readonly Matrix[]): Matrix {
  const stacked = new Matrix(parts[0].rows, sum(parts.map((part) => part.columns)));
  let at = 0;
  for (const part of parts) {
    stacked.setBlock(0, at, part);
    at += part.columns;
  }
  return stacked;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** 0, 1, ..., count − 1 */
export function range(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}
