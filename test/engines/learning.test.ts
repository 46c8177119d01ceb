import { join } from 'node:path';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { eigenvalues, isCovariance, singularValues } from '../../engines/linalg/factor.js';
import { Dataset, type Fit, Matrix, Random, fa, gpfa, lds, model, ppca, read } from '../../index.js';
import { parseMat } from '../../kernel-bridge/files/mat.js';
import { diagonal, expectClose, expectRising, grid, indices, times, transpose } from '../support/dense.js';
import { dataFolder, needs, python, recording, recordingOptions } from '../support/environment.js';
import { gpfaParams, ldsParams, mapValues, noise, normals, readout, withGaps } from '../support/problems.js';

const scoreOf = async (fit: Fit, data: Dataset) => (await fit.score(data)).logLikelihood;

/** The slope of the log-likelihood in every entry of the named parameters, by central differences. */
async function slopes(fit: Fit, data: Dataset, names: string[]) {
  const all: number[] = [];
  const step = 1e-5;
  for (const name of names) {
    const value = fit.params[name];
    const places = Array.isArray(value[0])
      ? value.flatMap((row, i) => row.map((_, j) => [i, j]))
      : value.map((_, i) => [i]);
    for (const [i, j] of places) {
      const at = (shift: number) => {
        const moved = structuredClone(value);
        if (j !== undefined) moved[i][j] += shift;
        else
          for (const index of fit.model === 'ppca' && name === 'R' ? indices(moved.length) : [i]) moved[index] += shift;
        if (j !== undefined && ['Q', 'R', 'initialCovariance'].includes(name)) moved[j][i] = moved[i][j];
        const params = { ...fit.params, [name]: moved };
        if (name === 'Q' && fit.options.initialCovariance === 'tied') {
          params.initialCovariance = moved.map((row) =>
            row.map((entry) => (entry * fit.params.initialCovariance[0][0]) / value[0][0]),
          );
        }
        return scoreOf(model(fit.model).withParams(params), data);
      };
      all.push(((await at(step)) - (await at(-step))) / (2 * step));
    }
  }
  return all;
}

// Any slip in an E- or M-step moves EM's fixed point off the maximum of the likelihood, which the dense oracle vouches for.
describe.each([0, 0.2])('EM ends where the likelihood is flat, with a share %d missing', (share) => {
  const dynamics = ['A', 'b', 'Q', 'C', 'd', 'R', 'initialMean'];
  test.each([
    ['ppca', {}, (random) => ({ ...readout(random, 5, 2), R: [1, 1, 1, 1, 1] }), ['C', 'd', 'R']],
    ['fa', {}, (random) => readout(random, 8, 2), ['C', 'd', 'R']],
    ['gpfa', { nugget: 0.05 }, (random) => gpfaParams(random, 5, [1.5, 4], 0.05), ['C', 'd', 'R', 'timescales']],
    [
      'lds',
      { initialCovariance: 'free' },
      (random) => ldsParams(random, 5, 2, { inputs: 1 }),
      [...dynamics, 'B', 'initialCovariance'],
    ],
    [
      'lds',
      { initialCovariance: 'tied', noise: 'full' },
      (random) => ldsParams(random, 3, 2, { full: true }),
      dynamics,
    ],
  ])('%s %o', async (name, options, params, learned) => {
    const random = new Random(1);
    const truth = model(name).withParams(params(random));
    const steps = indices(30).map((trial) => [9, 14, 20][trial % 3]);
    const inputs = truth.shape.inputs ? steps.map((length) => normals(random, length, 1)) : undefined;
    const data = withGaps((await truth.simulate({ steps, inputs })).data, share, random);
    const fit = await model(name, { ...options, tolerance: 1e-15, iterations: 3000 }).fit(data, { start: truth });
    expectRising(fit.objective);
    expectClose(fit.logLikelihood, await scoreOf(fit, data));
    expect(Math.max(...(await slopes(fit, data, learned)).map(Math.abs))).toBeLessThan(2e-3);
    expect(Math.max(...(await slopes(truth, data, learned)).map(Math.abs))).toBeGreaterThan(5);
  });
});

describe('ppca and fa', () => {
  test('ppca equals the eigen-solution, as NumPy computes it', async () => {
    const { data } = await fa()
      .withParams(readout(new Random(2), 6, 3))
      .simulate({ steps: 200 });
    const script = `
import json, sys, numpy as np
y = np.array(json.loads(sys.argv[1]))
values, vectors = np.linalg.eigh(np.cov(y.T, bias=True))
noise = values[:-2].mean()
print(json.dumps([noise, ((vectors[:, -2:] * (values[-2:] - noise)) @ vectors[:, -2:].T).tolist()]))`;
    const [variance, shared] = JSON.parse(python('-c', script, JSON.stringify(data.trials[0].values)));
    const { params, converged } = await ppca({ latents: 2 }).fit(data);
    expect(converged).toBe(true);
    expectClose(
      params.R,
      indices(6).map(() => variance),
    );
    expectClose(times(params.C, transpose(params.C)), shared);
  });

  test('a channel that a factor explains entirely is reported at its floor', async () => {
    const random = new Random(3);
    const rows = indices(300)
      .map(() => random.normal())
      .map((x) => [x, x + 1e-3 * random.normal(), x + random.normal()]);
    const fit = await fa({ latents: 1, varianceFloor: 1e-3 }).fit(Dataset.from(rows));
    expect(fit.warnings.join()).toMatch(/reached its floor for "ch1", "ch2"\./);
  });
});

describe('gpfa', () => {
  test('with vanishing timescales it is factor analysis', async () => {
    const random = new Random(4);
    const params = readout(random, 4, 2);
    const data = noise(random, [7, 5], 4);
    const [smooth, plain] = [
      await gpfa()
        .withParams({ ...params, timescales: [1e-3, 1e-3] })
        .infer(data),
      await fa().withParams(params).infer(data),
    ];
    expectClose(smooth.logLikelihood, plain.logLikelihood);
    expectClose(smooth.trials[0].mean, plain.trials[0].mean);
  });

  test('recovers timescales in seconds, from one long recording too', async () => {
    const truth = gpfa().withParams(gpfaParams(new Random(5), 12, [0.04, 0.2]));
    for (const shape of [{ trials: 80, steps: 50 }, { steps: 4000 }]) {
      const { data } = await truth.simulate({ ...shape, binSize: 0.02 });
      const fit = await gpfa({ latents: 2 }).fit(data);
      expectClose(
        fit.params.timescales.toSorted((a, b) => a - b).map((value, j) => value / [0.04, 0.2][j]),
        [1, 1],
        0.1,
      );
      expectClose(fit.logLikelihood, await scoreOf(fit, data), 1e-7);
      expect(fit.options.segmentLength).toBe(shape.trials ? 50 : 100);
    }
  });

  test('orthonormal trajectories give the same signal through orthonormal loadings', async () => {
    const random = new Random(6);
    const fit = gpfa().withParams(gpfaParams(random, 5, [2, 3, 5]));
    const data = noise(random, [8], 5);
    const [[plain], [rotated]] = [
      (await fit.infer(data)).trials,
      (await fit.infer(data, { orthonormal: true })).trials,
    ];
    const [U, { C }] = [fit.loadings({ orthonormal: true }).toArray(), fit.params];
    expectClose(times(transpose(U), U), diagonal([1, 1, 1]), 1e-12);
    expectClose(times(rotated.mean.toArray(), transpose(U)), times(plain.mean.toArray(), transpose(C)), 1e-12);
    expectClose(
      times(times(U, rotated.covariance.at(3).toArray()), transpose(U)),
      times(times(C, plain.covariance.at(3).toArray()), transpose(C)),
      1e-12,
    );
    const { values } = singularValues(Matrix.from(C));
    expect([...values]).toEqual([...values].sort((a, b) => b - a));
  });

  test('reduced leave-neuron-out by downdates equals hiding the neuron and inferring again', async () => {
    const random = new Random(7);
    const fit = gpfa().withParams(gpfaParams(random, 5, [2, 3, 5]));
    const data = withGaps(noise(random, [8, 6], 5), 0.1, random);
    const fast = await fit.predict(data, { given: 'other-channels', dimensions: 2 });
    const U = fit.loadings({ orthonormal: true });
    for (const [i, name] of data.channels.entries()) {
      const slow = await fit.predict(data, { heldOut: [name], dimensions: 2 });
      expectClose(fast.trials[1].variance.column(i), slow.trials[1].variance.column(i));
      const { trials } = await fit.infer(
        mapValues(data, (value, _, channel) => (channel === i ? NaN : value)),
        { orthonormal: true },
      );
      expectClose(
        fast.trials[1].mean.column(i),
        trials[1].mean.toArray().map(([x, y]) => fit.params.d[i] + U.get(i, 0) * x + U.get(i, 1) * y),
      );
    }
  });

  test('a trial too large to infer on is refused, not attempted', async () => {
    const fit = gpfa().withParams(gpfaParams(new Random(8), 2, [5000, 5000]));
    await expect(fit.infer(noise(new Random(8), [20_000], 2))).rejects.toThrow(
      /20,000 steps with a timescale of 5000 steps is too large/,
    );
  });

  needs('data')('on unseen motor cortex trials it predicts left-out neurons better than fa', async () => {
    const data = await read(recording, recordingOptions);
    const [train, unseen] = [0, 1].map((side) => data.select({ trials: (_, i) => +(i % 4 === 0) === side }));
    const errorOf = async (chosen) =>
      (await (await chosen({ latents: 8 }).fit(train)).predict(unseen, { given: 'other-channels' })).squaredError;
    expect(await errorOf(gpfa)).toBeLessThan(await errorOf(fa));
  });
});

describe('lds', () => {
  test('70 channels, 1,000 steps and 300 iterations stay finite', async () => {
    const { data } = await lds()
      .withParams(ldsParams(new Random(9), 70, 4))
      .simulate({ steps: 1000 });
    const fit = await lds({ latents: 10, iterations: 300, tolerance: 0 }).fit(data);
    expect(fit.objective).toHaveLength(300);
    expectRising(fit.objective);
    expect(Object.values(fit.params).flat(2).every(Number.isFinite)).toBe(true);
    expect((await fit.predict(data)).trials[0].mean.data.every(Number.isFinite)).toBe(true);
  });

  test('over 200 steps of any 4-state system, covariances are symmetric and semi-definite and samples finite', async () => {
    for (let seed = 0; seed < 10; seed++) {
      const random = new Random(seed);
      const fit = lds().withParams({ ...ldsParams(random, 2, 4), A: normals(random, 4, 4, 0.55) });
      const data = withGaps(noise(random, [200], 2), seed % 2 ? 0.3 : 0, random);
      for (const method of ['filter', 'smoother']) {
        for (const covariance of (await fit.infer(data, { method })).trials[0].covariance.toArray()) {
          expect(covariance).toEqual(transpose(covariance));
          expect(isCovariance(Matrix.from(covariance))).toBe(true);
        }
      }
      expect((await fit.samplePosterior(data))[0][0].data.every(Number.isFinite)).toBe(true);
    }
  });

  test("started at the truth, EM's objective is the filter's log-likelihood and never falls", async () => {
    const truth = lds().withParams(ldsParams(new Random(10), 3, 2));
    const { data } = await truth.simulate({ trials: 10, steps: 30 });
    const fit = await lds({ iterations: 40, tolerance: 0, accelerate: false }).fit(data, { start: truth });
    expectRising([await scoreOf(truth, data), ...fit.objective]);
    expectClose(fit.objective.at(-1), (await fit.infer(data, { method: 'filter' })).logLikelihood);
  });

  test.each([
    [1, 2],
    [2, 4],
    [20, 4],
  ])(
    'from %i channels it finds %i latents that predict a new recording as the truth does',
    async (channels, latents) => {
      for (let seed = 0; seed < 4; seed++) {
        const truth = lds().withParams(ldsParams(new Random(seed), channels, latents));
        const [{ data }, { data: unseen }] = [
          await truth.simulate({ steps: 3000, seed: 1 }),
          await truth.simulate({ steps: 3000, seed: 2 }),
        ];
        const fit = await lds({ latents }).fit(data);
        expect(fit.logLikelihood).toBeGreaterThan(await scoreOf(truth, data));
        // Each free parameter costs half a nat on new data, on average.
        const parameters = channels * (latents + 2) + latents * (latents + 3);
        expect((await scoreOf(truth, unseen)) - (await scoreOf(fit, unseen))).toBeLessThan(10 + parameters);
        if (channels < 20) continue;
        const moduli = ({ params }) => eigenvalues(Matrix.from(params.A)).map(({ modulus }) => modulus);
        expectClose(moduli(fit), moduli(truth), 0.03);
        expect(fit.converged).toBe(true);
      }
    },
  );

  test('held-out scores of an input-driven fit are finite and tell good inputs from useless ones', async () => {
    const random = new Random(11);
    const truth = lds().withParams(ldsParams(random, 5, 2, { inputs: 2 }));
    const draw = async (seed: number) =>
      (await truth.simulate({ inputs: indices(10).map(() => normals(random, 50, 2)), seed })).data;
    const [train, unseen] = [await draw(1), await draw(2)];
    const useless = train.with(train.trials.map((trial) => ({ ...trial, inputs: normals(random, 50, 2) })));
    const [good, bad] = [await lds({ latents: 2 }).fit(train), await lds({ latents: 2 }).fit(useless)];
    expect(await scoreOf(good, unseen)).toBeGreaterThan((await scoreOf(bad, unseen)) + 100);
    expect(await scoreOf(bad, unseen)).toBeGreaterThan(-Infinity);
    expect((await good.predict(unseen, { given: 'past' })).rSquared).toBeGreaterThan(
      (await bad.predict(unseen, { given: 'past' })).rSquared,
    );
    await expect(good.forecast(unseen, { steps: 3 })).rejects.toThrow(/`inputs` must list them for each of 10 trials/);
  });

  test('constant and repeated inputs do no harm', async () => {
    const { data } = await lds()
      .withParams(ldsParams(new Random(12), 4, 2))
      .simulate({ steps: 200 });
    const fit = await lds({ latents: 2 }).fit(
      data.with([{ ...data.trials[0], inputs: grid(200, 4, (t, j) => [1, 0, t % 7, t % 7][j]) }], {
        inputNames: ['a', 'b', 'c', 'd'],
      }),
    );
    expectRising(fit.objective);
    expect(fit.stopReason).toBe('converged');
  });

  needs('data')("matches the log-likelihood of Durstewitz's example, and EM exceeds it", async () => {
    const path = join(dataFolder, 'durstewitz-ch7', 'ExampleLDSdata.mat');
    const stored = parseMat(readFileSync(path));
    const square = (name: string) =>
      new Matrix(4, 4, Float64Array.from(stored.get(name).values())).transposed().toArray();
    const data = await read(path, { variable: 'x', layout: 'channel-by-time' });
    const truth = lds().withParams({
      A: square('A'),
      C: square('B'),
      Q: square('Sigma'),
      R: square('Gamma'),
      initialCovariance: square('Sigma'),
    });
    expectClose(await scoreOf(truth, data), -1266.10356, 1e-5);
    const fit = await lds({ latents: 4 }).fit(data);
    expectRising(fit.objective);
    expect(fit.logLikelihood).toBeGreaterThan(-1266.1);
  });
});
