import { expect, test } from 'vitest';
import { Random, minimize } from '../../index.js';
import { dot, expectClose, indices, invert } from '../support/dense.js';
import { covariance } from '../support/problems.js';

function rosenbrock([x, y]: Float64Array, gradient: Float64Array) {
  gradient.set([-400 * x * (y - x * x) - 2 * (1 - x), 200 * (y - x * x)]);
  return 100 * (y - x * x) ** 2 + (1 - x) ** 2;
}

test("follows Rosenbrock's valley in a few dozen iterations", () => {
  const { point, converged, iterations } = minimize(rosenbrock, [-1.2, 1], { tolerance: 1e-9 });
  expect(converged).toBe(true);
  expect(iterations).toBeLessThan(60);
  expectClose(point, [1, 1]);
});

test('solves any positive definite quadratic', () => {
  for (const seed of indices(10)) {
    const random = new Random(seed);
    const [a, b] = [covariance(random, 3 * seed + 1), [...random.normals(3 * seed + 1)]];
    const { point } = minimize(
      (x, gradient) => {
        gradient.set(a.map((row, i) => dot(row, [...x]) - b[i]));
        return (dot([...gradient], [...x]) - dot(b, [...x])) / 2;
      },
      b.map(() => 0),
    );
    expectClose(
      point,
      invert(a).inverse.map((row) => dot(row, b)),
      1e-5,
    );
  }
});

test('backs away from where the function is not defined', () => {
  const barrier = ([x]: Float64Array, gradient: Float64Array) => {
    gradient[0] = 100 - 1 / x;
    return 100 * x - Math.log(x);
  };
  expectClose(minimize(barrier, [0.5]).point, [0.01]);
  expect(() => minimize(barrier, [-1])).toThrow(/not finite at the start/);
});

test('says when it ran out of iterations, and stays put at a minimum', () => {
  expect(minimize(rosenbrock, [-1.2, 1], { iterations: 3 })).toMatchObject({ converged: false, iterations: 3 });
  expect(minimize(rosenbrock, [1, 1])).toMatchObject({ converged: true, iterations: 0 });
});
