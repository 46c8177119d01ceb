import { beforeEach, describe, expect, test } from 'vitest';
import { BlockTridiagonal } from '../../engines/inference/block-tridiagonal.js';
import { useBackend } from '../../engines/linalg/backend.js';
import { Cholesky, eigenSymmetric, eigenvalues, singularValues } from '../../engines/linalg/factor.js';
import { fallback } from '../../engines/linalg/fallback.js';
import { multiply, multiplyInto } from '../../engines/linalg/products.js';
import { smallKernels } from '../../engines/linalg/small.js';
import { Matrix, NumericalError, Random } from '../../index.js';
import { findOpenBlas } from '../../kernel-bridge/native/find-blas.js';
import { diagonal, expectClose, grid, indices, invert, plus, times, transpose } from '../support/dense.js';
import { covariance, normals } from '../support/problems.js';

const openBlas = findOpenBlas()!;

describe.each([openBlas, fallback])('$name', (backend) => {
  beforeEach(() => useBackend(() => backend));

  // The tall shapes take the sliced path.
  test.each([
    [1, 1, 1],
    [3, 5, 2],
    [40, 33, 17],
    [4001, 40, 3],
    [40, 4001, 3],
  ])('multiplies %i × %i by %i columns in every transposition', (m, k, n) => {
    const random = new Random(m);
    const [a, b, c] = [normals(random, m, k), normals(random, k, n), normals(random, m, n)];
    const expected = times(a, b).map((row, i) => row.map((value, j) => 2 * value - 0.5 * c[i][j]));
    for (const [how, left, right] of [
      ['nn', a, b],
      ['nt', a, transpose(b)],
      ['tn', transpose(a), b],
    ] as const) {
      expectClose(multiplyInto(Matrix.from(c), Matrix.from(left), Matrix.from(right), how, 2, -0.5), expected, 1e-10);
    }
  });

  test('an empty inner dimension gives zeros, and mismatched shapes are refused', () => {
    expect([...multiplyInto(Matrix.from([[NaN]]), new Matrix(1, 0), new Matrix(0, 1)).data]).toEqual([0]);
    expect(() => multiply(new Matrix(2, 3), new Matrix(2, 3))).toThrow(/2 × 3 by 2 × 3/);
  });

  test.each([1, 2, 9, 70])('factors, solves and inverts at size %i', (n) => {
    const random = new Random(n);
    const [a, b] = [covariance(random, n), normals(random, n, 3)];
    const factor = Cholesky.of(Matrix.from(a), 'A');
    const { inverse, logDeterminant } = invert(a);
    expectClose(multiply(factor.lower, factor.lower, 'nt'), a, 1e-12);
    expectClose(
      [factor.inverse(), factor.solve(Matrix.from(b)), factor.logDeterminant()],
      [inverse, times(inverse, b), logDeterminant],
      1e-11,
    );
    const { values, vectors } = eigenSymmetric(Matrix.from(a));
    expectClose(times(times(vectors.toArray(), diagonal([...values])), transpose(vectors.toArray())), a, 1e-11);
    expect([...values]).toEqual([...values].sort((x, y) => y - x));
  });

  test.each([
    [
      [
        [1, 2],
        [2, 1],
      ],
    ],
    [
      [
        [NaN, 0],
        [0, 1],
      ],
    ],
  ])('names the matrix %j that is not positive definite', (rows) => {
    expect(() => Cholesky.of(Matrix.from(rows), 'Q')).toThrow(new NumericalError('Q is not positive definite.'));
  });

  test.each([1e-8, 1, 1e8])(
    'a GP kernel of variance %d on four identical inputs factors, with jitter to scale',
    (variance) => {
      const kernel = Matrix.build(4, 4, () => variance);
      const { lower, jitter } = Cholesky.withJitter(kernel, 'K');
      expect(jitter / variance).toBeGreaterThan(0);
      expect(jitter / variance).toBeLessThan(1e-9);
      expectClose(
        multiply(lower, lower, 'nt'),
        plus(kernel.toArray(), diagonal([jitter, jitter, jitter, jitter])),
        1e-14 * variance,
      );
      expect(Cholesky.withJitter(Matrix.identity(4, variance), 'K').jitter).toBe(0);
    },
  );

  test.each(indices(14).map((n) => n + 1))('the small kernels of size %i agree with plain loops', (n) => {
    const random = new Random(n);
    const kernels = smallKernels(n);
    const [a, b, s] = [normals(random, n, n), normals(random, n, n), covariance(random, n)];
    const flat = (rows) => Float64Array.from(rows.flat());
    const out = new Float64Array(n * n);
    for (const [name, expected] of [
      ['multiply', times(a, b)],
      ['multiplyTransposed', times(a, transpose(b))],
      ['transposedMultiply', times(transpose(a), b)],
    ] as const) {
      kernels[name](out, flat(a), flat(b));
      expectClose(out, expected, 1e-12);
    }
    kernels.cholesky(out, flat(s));
    const solved = flat(b);
    kernels.solveLower(out, solved);
    kernels.solveUpper(out, solved);
    expectClose(solved, times(invert(s).inverse, b), 1e-11);
    for (const rows of [1, 1300]) {
      const x = normals(random, rows, n);
      const sums = new Float64Array(1 + rows * n).fill(1);
      kernels.addRows(sums, 1, flat([[0, 0], ...x]), 2, flat([[0, 0, 0], ...a]), 3, rows);
      expectClose(sums, [1, times(x, a).map((row) => row.map((value) => value + 1))], 1e-12);
    }
  });

  test('a block-tridiagonal system agrees with the dense inverse', () => {
    const random = new Random(1);
    const [owner, starts] = [
      [0, 0, 1, 1, 1, 2],
      [0, 2, 5, 6],
    ];
    const root = grid(6, 6, (i, j) => (i === j ? 2 : j < i && owner[i] - owner[j] <= 1 ? random.normal() : 0));
    const whole = Matrix.from(times(root, transpose(root)));
    const block = (matrix: Matrix, a: number, b: number) =>
      matrix.block(starts[a], starts[b], starts[a + 1] - starts[a], starts[b + 1] - starts[b]);
    const system = new BlockTridiagonal({
      diagonal: indices(3).map((b) => block(whole, b, b)),
      lower: indices(2).map((b) => block(whole, b + 1, b)),
    });
    const { inverse, logDeterminant } = invert(whole.toArray());
    const sides = Matrix.from(normals(random, 6, 2));
    expectClose(system.logDeterminant, logDeterminant, 1e-12);
    expectClose(
      system.solve(indices(3).map((b) => sides.rowRange(starts[b], starts[b + 1]))),
      times(inverse, sides.toArray()),
      1e-12,
    );
    const blocks = [...system.inverseBlocks()].reverse();
    expectClose(
      blocks.map((one) => one.diagonal),
      indices(3).map((b) => block(Matrix.from(inverse), b, b)),
      1e-12,
    );
    expectClose(
      blocks.slice(0, 2).map((one) => one.lower),
      indices(2).map((b) => block(Matrix.from(inverse), b + 1, b)),
      1e-12,
    );
  });
});

test('native calls refuse arrays that are too short, which would kill the process', () => {
  const four = new Float64Array(4);
  expect(() => openBlas.gemm(false, false, 3, 3, 3, 1, four, 3, four, 3, 0, four, 3)).toThrow(RangeError);
  expect(() => openBlas.gemm(false, false, 2, 2, -1, 1, four, 2, four, 2, 0, four, 2)).toThrow(RangeError);
  expect(() => openBlas.cholesky(3, four)).toThrow(RangeError);
  expect(() => openBlas.solveLower(false, 2, 3, four, four)).toThrow(RangeError);
  expect(() => openBlas.dot(new Float64Array(9), four)).toThrow(RangeError);
  expect(() => openBlas.eigenSymmetric(3, four)).toThrow(RangeError);
});

test.each([
  [5, 3],
  [2, 4],
  [1, 1],
])('the singular values of a %i × %i matrix rebuild it', (rows, columns) => {
  const a = normals(new Random(rows), rows, columns);
  const { left, values, right } = singularValues(Matrix.from(a));
  expectClose(times(times(left.toArray(), diagonal([...values])), transpose(right.toArray())), a, 1e-12);
});

test('a damped rotation has a complex pair of eigenvalues', () => {
  const found = eigenvalues(
    Matrix.from([
      [0.3, -0.4],
      [0.4, 0.3],
    ]),
  );
  expectClose(
    found.map(({ real, imaginary, modulus }) => [real, Math.abs(imaginary), modulus]),
    [
      [0.3, 0.4, 0.5],
      [0.3, 0.4, 0.5],
    ],
    1e-14,
  );
});
