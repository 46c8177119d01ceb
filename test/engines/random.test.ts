import { expect, test } from 'vitest';
import { Random } from '../../index.js';
import { indices } from '../support/dense.js';
import { python } from '../support/environment.js';

test('a seed fixes the stream, and a fork does not depend on what was drawn', () => {
  const [a, b] = [new Random(7), new Random(7)];
  expect(a.normals(5)).toEqual(b.normals(5));
  a.uniform();
  expect(a.fork('x').uniform()).toBe(b.fork('x').uniform());
  const firsts = [...indices(500).map((seed) => new Random(seed)), ...indices(500).map((label) => a.fork(label))].map(
    (random) => random.uniform(),
  );
  expect(new Set(firsts).size).toBe(1000);
});

test("draws follow SciPy's distributions", () => {
  const random = new Random(1);
  const cases: [string, () => number][] = [
    ['uniform()', () => random.uniform()],
    ['norm()', () => random.normal()],
    ['gamma(0.3)', () => random.gamma(0.3)],
    ['gamma(6)', () => random.gamma(6)],
    ['poisson(0.4)', () => random.poisson(0.4)],
    ['poisson(5000)', () => random.poisson(5000)],
    ['randint(0, 7)', () => random.integer(7)],
    ['randint(0, 4)', () => random.shuffled([0, 1, 2, 3]).indexOf(0)],
  ];
  const count = 100_000;
  const quantiles = cases.map(([name, draw]) => {
    const sorted = Float64Array.from({ length: count }, draw).sort();
    return [
      name,
      indices(19)
        .map((i) => sorted[(i + 1) * 5000])
        .map((value) => [value, (sorted.lastIndexOf(value) + 1) / count]),
    ];
  });
  const script = `
import json, sys
from scipy import stats
print(max(abs(eval("stats." + name).cdf(value) - share) for name, points in json.loads(sys.argv[1]) for value, share in points))`;
  // Kolmogorov's bound at a level of 1e-5.
  expect(Number(python('-c', script, JSON.stringify(quantiles)))).toBeLessThan(2.47 / Math.sqrt(count));
});

test('impossible parameters are refused', () => {
  expect(() => new Random().poisson(NaN)).toThrow(/Poisson mean/);
  expect(() => new Random().gamma(0)).toThrow(/gamma shape/);
});
