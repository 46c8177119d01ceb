import { EigenvalueDecomposition, SingularValueDecomposition } from 'ml-matrix';
import { NumericalError } from '../errors.js';
import { backend } from './backend.js';
import { Matrix } from './matrix.js';
import { addDiagonal, diagonalOf, multiply, range, symmetrize } from './products.js';

/** The factorisation A + jitter = L Lᵀ of a symmetric positive definite matrix. */
export class Cholesky {
  private constructor(
    readonly lower: Matrix,
    /** The largest amount that was added to a diagonal entry. */
    readonly jitter: number,
  ) {}

  /** Gives `undefined` where the matrix is not positive definite. Only the lower triangle is read. */
  static attempt(matrix: Matrix): Cholesky | undefined {
    const lower = factorInPlace(matrix.clone());
    return lower && new Cholesky(lower, 0);
  }

  /** `name` says in the error which matrix failed. */
  static of(matrix: Matrix, name: string): Cholesky {
    return Cholesky.attempt(matrix) ?? fail(name);
  }

  /** Adds the least multiple of the diagonal, by powers of ten from 1e-12, that lets the factorisation succeed. */
  static withJitter(matrix: Matrix, name: string): Cholesky {
    const exact = Cholesky.attempt(matrix);
    const diagonal = diagonalOf(matrix);
    // Rounding can leave a singular matrix with a tiny positive pivot.
    if (exact && diagonal.every((value, i) => exact.lower.get(i, i) ** 2 > 1e-14 * value)) return exact;
    const largest = diagonal.reduce((a, b) => Math.max(a, b), 0);
    for (let share = 1e-12; share < 1e-3; share *= 10) {
      const padded = matrix.clone();
      diagonal.forEach((value, i) => padded.set(i, i, value + share * (value || largest)));
      if (factorInPlace(padded)) return new Cholesky(padded, share * largest);
    }
    return fail(name);
  }

  logDeterminant(): number {
    return logDeterminantOf(this.lower);
  }

  /** L⁻¹ B, or L⁻ᵀ B */
  solveLower(b: Matrix, transpose = false): Matrix {
    if (b.rows !== this.lower.rows) throw new RangeError(`Expected ${this.lower.rows} rows, not ${b.rows}.`);
    const solved = b.clone();
    backend().solveLower(transpose, b.rows, b.columns, this.lower.data, solved.data);
    return solved;
  }

  /** A⁻¹ B */
  solve(b: Matrix): Matrix {
    const solved = this.solveLower(b);
    backend().solveLower(true, b.rows, b.columns, this.lower.data, solved.data);
    return solved;
  }

  inverse(): Matrix {
    return invertFactor(this.lower.clone());
  }
}

/** Overwrites a positive definite matrix, of which only the lower triangle is read, with its inverse. Gives log |A|. */
export function invertInPlace(matrix: Matrix, name: string): number {
  const logDeterminant = backend().cholesky(squareSize(matrix), matrix.data) === 0 ? logDeterminantOf(matrix) : NaN;
  if (!Number.isFinite(logDeterminant)) fail(name);
  invertFactor(matrix);
  return logDeterminant;
}

function squareSize({ rows, columns }: Matrix): number {
  if (rows !== columns) throw new RangeError(`A ${rows} × ${columns} matrix is not square.`);
  return rows;
}

function logDeterminantOf(lower: Matrix): number {
  let sum = 0;
  for (let i = 0; i < lower.rows; i++) sum += Math.log(lower.get(i, i));
  return 2 * sum;
}

function invertFactor(lower: Matrix): Matrix {
  const { rows: n, data } = lower;
  backend().invertCholesky(n, data);
  for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) data[j * n + i] = data[i * n + j];
  return lower;
}

function fail(name: string): never {
  throw new NumericalError(`${name} is not positive definite.`);
}

function factorInPlace(matrix: Matrix): Matrix | undefined {
  const [n, { data }] = [squareSize(matrix), matrix];
  if (backend().cholesky(n, data) !== 0) return undefined;
  for (let i = 0; i < n; i++) {
    // Some LAPACK builds let NaN through.
    if (!Number.isFinite(data[i * n + i])) return undefined;
    for (let j = i + 1; j < n; j++) data[i * n + j] = 0;
  }
  return matrix;
}

function requireFinite(matrix: Matrix): void {
  if (!matrix.data.every(Number.isFinite)) throw new NumericalError('Cannot decompose a matrix that is not finite.');
}

/** Flips each column so that its largest entry is positive: backends disagree on signs. */
function fixSigns(vectors: Matrix, partner?: Matrix): void {
  for (let j = 0; j < vectors.columns; j++) {
    const peak = vectors.column(j).reduce((a, b) => (Math.abs(b) > Math.abs(a) * (1 + 1e-9) ? b : a), 0);
    if (peak >= 0) continue;
    for (const matrix of partner ? [vectors, partner] : [vectors]) {
      for (let i = 0; i < matrix.rows; i++) matrix.set(i, j, -matrix.get(i, j));
    }
  }
}

/** Eigenvalues of a symmetric matrix, largest first, with the eigenvectors as columns. */
export function eigenSymmetric(matrix: Matrix): { values: Float64Array; vectors: Matrix } {
  requireFinite(matrix);
  const work = matrix.clone();
  const values = backend().eigenSymmetric(work.rows, work.data).reverse();
  const vectors = work.pick(range(work.rows).reverse()).transposed();
  fixSigns(vectors);
  return { values, vectors };
}

/** V f(Λ) Vᵀ for a symmetric matrix V Λ Vᵀ. */
export function mapEigenvalues(matrix: Matrix, change: (value: number) => number): Matrix {
  const { values, vectors } = eigenSymmetric(matrix);
  const changed = values.map(change);
  const scaled = Matrix.build(matrix.rows, matrix.rows, (i, j) => vectors.get(i, j) * changed[j]);
  return symmetrize(multiply(scaled, vectors, 'nt'));
}

/** Raises the eigenvalues of a covariance until it is at least diag(floors). */
export function floorCovariance(covariance: Matrix, floors: Float64Array): Matrix {
  const { rows } = covariance;
  const roots = floors.map(Math.sqrt);
  const relative = Matrix.build(rows, rows, (i, j) => covariance.get(i, j) / (roots[i] * roots[j]));
  if (Cholesky.attempt(addDiagonal(relative.clone(), -1))) return covariance;
  const raised = mapEigenvalues(relative, (value) => Math.max(value, 1));
  return Matrix.build(rows, rows, (i, j) => raised.get(i, j) * (roots[i] * roots[j]));
}

/** Some S with S Sᵀ equal to a covariance, which may be singular. */
export function squareRoot(covariance: Matrix): Matrix {
  return Cholesky.attempt(covariance)?.lower ?? mapEigenvalues(covariance, (v) => Math.sqrt(Math.max(v, 0)));
}

/** Whether a matrix is symmetric and positive semi-definite, up to rounding. */
export function isCovariance(matrix: Matrix): boolean {
  const slack = 1e-9 * matrix.data.reduce((a, b) => Math.max(a, Math.abs(b)), 0);
  const mirrored = matrix.transposed().data;
  if (!matrix.data.every((value, i) => Math.abs(value - mirrored[i]) <= slack)) return false;
  return slack === 0 || Cholesky.attempt(addDiagonal(matrix.clone(), slack)) !== undefined;
}

/** The thin decomposition A = U diag(values) Vᵀ, largest value first. */
export function singularValues(matrix: Matrix): { left: Matrix; values: Float64Array; right: Matrix } {
  requireFinite(matrix);
  const svd = new SingularValueDecomposition(matrix.toArray(), { autoTranspose: true });
  const kept = range(Math.min(matrix.rows, matrix.columns));
  const left = Matrix.from(svd.leftSingularVectors.to2DArray()).pick(undefined, kept);
  const right = Matrix.from(svd.rightSingularVectors.to2DArray()).pick(undefined, kept);
  fixSigns(left, right);
  return { left, values: Float64Array.from(kept, (i) => svd.diagonal[i]), right };
}

/** The eigenvalues of a square matrix, largest modulus first. */
export function eigenvalues(matrix: Matrix): { real: number; imaginary: number; modulus: number }[] {
  requireFinite(matrix);
  const { realEigenvalues, imaginaryEigenvalues: imaginary } = new EigenvalueDecomposition(matrix.toArray());
  return realEigenvalues
    .map((real, i) => ({ real, imaginary: imaginary[i], modulus: Math.hypot(real, imaginary[i]) }))
    .sort((a, b) => b.modulus - a.modulus);
}
