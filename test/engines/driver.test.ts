import { expect, test } from 'vitest';
import { Model } from '../../engines/core/model.js';
import { declarationOf } from '../../engines/core/registry.js';
import { Dataset, NumericalError, Random, fa, lastFit, lds } from '../../index.js';
import { expectClose, indices } from '../support/dense.js';
import { mapValues, noise } from '../support/problems.js';

const data = noise(new Random(1), [30], 3, 0, 0.02);

/** A model whose objective at each iteration, the start included, is dictated. Its parameters are the iteration. */
function scripted(objectiveAt: (iteration: number, restart: number) => number, options = {}) {
  function* train({ restart }) {
    for (let iteration = 0; ; iteration++) {
      const objective = objectiveAt(iteration, restart);
      yield { objective, result: () => ({ params: { iteration, restart }, logLikelihood: objective, warnings: [] }) };
    }
  }
  return new Model({ ...declarationOf('fa'), train }, options);
}

function breakDown(): never {
  throw new NumericalError('Q is not positive definite.');
}

test.each([
  ['throws', breakDown, /Failed at iteration 4: Q is not positive definite\. The last good/],
  ['goes to NaN', () => NaN, /Failed at iteration 4: The objective became NaN/],
])('a step that %s ends the fit, which keeps the last good parameters and says where', async (_, fail, warning) => {
  const fit = await scripted((iteration) => (iteration < 4 ? iteration : fail())).fit(data);
  expect(fit).toMatchObject({ stopReason: 'failed', converged: false, objective: [1, 2, 3], params: { iteration: 3 } });
  expect(fit.warnings.join()).toMatch(warning);
});

test('one failed run does not spoil the others, and a fit that cannot start says so', async () => {
  const fit = await scripted((iteration, restart) => (restart === 0 ? breakDown() : -restart - 2 ** -iteration), {
    restarts: 3,
  }).fit(data);
  expect(fit).toMatchObject({ converged: true, params: { restart: 1 } });
  expect(fit.warnings.join()).toMatch(/iteration 1 of run 1/);
  await expect(scripted(breakDown).fit(data)).rejects.toThrow('fa could not start: Q is not positive definite.');
});

test('a bug is not passed off as a numerical failure', async () => {
  await expect(scripted((iteration) => (iteration < 2 ? 0 : undefined.x)).fit(data)).rejects.toThrow(TypeError);
});

test('a tolerance of 0 runs every iteration, and running out otherwise gives a warning', async () => {
  expect(await scripted(() => 1, { tolerance: 0, iterations: 50 }).fit(data)).toMatchObject({
    objective: { length: 50 },
    warnings: [],
  });
  expect((await scripted((iteration) => iteration, { iterations: 9 }).fit(data)).warnings.join()).toMatch(
    /Not converged after 9 iterations/,
  );
});

test('gives way to the event loop, and has its best result at hand meanwhile', async () => {
  const stopper = new AbortController();
  let meanwhile;
  setTimeout(() => {
    meanwhile = lastFit();
    stopper.abort();
  }, 30);
  const fit = await fa({ latents: 1, tolerance: 0, iterations: 1e9 }).fit(data, { signal: stopper.signal });
  expect(fit.stopReason).toBe('stopped');
  expect(meanwhile.params).toEqual(fit.params);
  expect(lastFit()).toBe(fit);
});

test('a fit applies its transform and channel order to new data, and names any other difference', async () => {
  const counts = mapValues(data.with(data.trials, { channels: ['a', 'b', 'c'] }), (value) =>
    Math.round(Math.abs(3 * value)),
  );
  const fit = await lds({ latents: 1 }).fit(counts.transformed('sqrt'));
  const score = await fit.score(counts.select({ channels: ['c', 'a', 'b'] }));
  expect(score.transform).toBe('sqrt');
  expectClose(score.logLikelihood, fit.logLikelihood);
  await expect(fit.score(counts.with(counts.trials, { channels: ['a', 'b', 'x'] }))).rejects.toThrow(
    /lacks the channels "c"/,
  );
  await expect(fit.score(counts.rebin(0.04))).rejects.toThrow(/its steps are 0.04 s and the fit's are 0.02 s/);
  await expect(fit.score(counts.transformed('log1p'))).rejects.toThrow(/its transform is log1p and the fit's is sqrt/);
  expect((await lds({ latents: 1 }).fit(counts)).warnings.join()).toMatch(/raw counts/);
});

test('the hash of the data changes with any one value or name', async () => {
  const hashOf = async (other: Dataset) => (await scripted(() => 0).fit(other)).provenance.data!.hash;
  const flipped = indices(30).map((step) =>
    mapValues(data, (value, t, i) => (t === step && i === step % 3 ? -value : value)),
  );
  const all = [data, data.with(data.trials, { channels: ['x', 'y', 'z'] }), ...flipped];
  expect(new Set(await Promise.all(all.map(hashOf))).size).toBe(32);
  expect(await hashOf(mapValues(data, (value) => value))).toBe(await hashOf(data));
});
