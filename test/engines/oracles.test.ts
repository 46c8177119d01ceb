import { describe, expect, test } from 'vitest';
import { fallback } from '../../engines/linalg/fallback.js';
import { useBackend } from '../../engines/linalg/backend.js';
import { Dataset, type Fit, Random, gpfa, lds, model } from '../../index.js';
import { findBackend } from '../../kernel-bridge/native/find-blas.js';
import { condition, diagonal, expectClose, grid, indices } from '../support/dense.js';
import { gpfaParams, ldsParams, mapValues, noise, normals, priorOf, readout, withGaps } from '../support/problems.js';

function dense(fit: Fit, data: Dataset, trial: number, values = data.trials[trial].values.toArray()) {
  const prior = priorOf(fit.model, fit.params, values.length, data.trials[trial].inputs?.toArray(), data.binSize);
  return condition(prior, fit.params, values);
}

async function expectExact(fit: Fit, data: Dataset) {
  const posterior = await fit.infer(data);
  const references = data.trials.map((_, trial) => dense(fit, data, trial));
  references.forEach(({ mean, covariance }, trial) => {
    expectClose(posterior.trials[trial].mean, mean);
    expectClose(posterior.trials[trial].covariance, covariance);
  });
  const total = references.reduce((sum, { logLikelihood }) => sum + logLikelihood, 0);
  expectClose([posterior.logLikelihood, (await fit.score(data)).logLikelihood], [total, total]);
}

const variants: [string, string, (random: Random) => object, number?][] = [
  ['ppca', 'ppca', (random) => ({ ...readout(random, 4, 2), R: [0.5, 0.5, 0.5, 0.5] })],
  ['fa', 'fa', (random) => readout(random, 4, 2)],
  ['gpfa', 'gpfa', (random) => gpfaParams(random, 4, [0.03, 0.1])],
  ['lds', 'lds', (random) => ldsParams(random, 4, 2)],
  ['lds with full noise and inputs', 'lds', (random) => ldsParams(random, 4, 3, { full: true, inputs: 2 }), 2],
];

describe.each([
  ['OpenBLAS', findBackend],
  ['the fallback', () => fallback],
])('against one dense Gaussian, on %s', (_, find) => {
  describe.each(variants)('%s', (_, name, params, inputs = 0) => {
    const setUp = (seed: number, lengths: number[]) => {
      useBackend(find);
      const random = new Random(seed);
      return { random, fit: model(name).withParams(params(random)), data: noise(random, lengths, 4, inputs, 0.02) };
    };

    test('trials of 5, 40 and 17 steps each start afresh, and their likelihoods add', async () => {
      const { fit, data } = setUp(1, [5, 40, 17, 17]);
      await expectExact(fit, data);
    });

    test('a gap in one channel and a gap in all are marginalised out', async () => {
      const { fit, data } = setUp(2, [9, 9, 6]);
      await expectExact(
        fit,
        mapValues(data, (value, t, i) => (t === 4 || (t === 2 && i === 1) ? NaN : value)),
      );
    });

    test('any lengths and gaps', async () => {
      for (let seed = 0; seed < 12; seed++) {
        const lengths = indices(1 + (seed % 4)).map((trial) => 1 + ((7 * seed + 3 * trial) % 9));
        const { random, fit, data } = setUp(seed, lengths);
        await expectExact(fit, withGaps(data, [0.1, 0.5, 0.9][seed % 3], random));
      }
    });

    test('predicts missing values, and each channel from the others', async () => {
      const { random, fit, data: whole } = setUp(3, [6, 6, 4]);
      for (const data of [whole, withGaps(whole, 0.25, random)]) {
        const [filled, others] = [
          await fit.predict(data, { heldOut: ['ch2'] }),
          await fit.predict(data, { given: 'other-channels' }),
        ];
        data.trials.forEach(({ values }, trial) => {
          for (const channel of indices(4)) {
            const reference = dense(
              fit,
              data,
              trial,
              values.toArray().map((row) => row.with(channel, NaN)),
            );
            for (const prediction of channel === 1 ? [others, filled] : [others]) {
              expectClose(
                prediction.trials[trial].mean.column(channel),
                reference.valueMean.map((row) => row[channel]),
              );
              expectClose(
                prediction.trials[trial].variance.column(channel),
                reference.valueVariance.map((row) => row[channel]),
              );
            }
          }
        });
      }
    });

    if (name !== 'lds' && name !== 'gpfa') return;
    test('forecasts', async () => {
      const { random, fit, data } = setUp(4, [7]);
      const coming = inputs ? normals(random, 3, inputs) : undefined;
      const { trials } = await fit.forecast(data, { steps: 3, inputs: coming && [coming] });
      const longer = Dataset.from([...data.trials[0].values.toArray(), ...grid(3, 4, () => NaN)], {
        binSize: 0.02,
        inputs: coming && [...data.trials[0].inputs!.toArray(), ...coming],
      });
      expectClose(trials[0].mean, dense(fit, longer, 0).valueMean.slice(7));
      expectClose(trials[0].variance, dense(fit, longer, 0).valueVariance.slice(7));
    });
  });

  test('lds enters and leaves the steady state around a gap', async () => {
    useBackend(find);
    const random = new Random(5);
    const data = mapValues(noise(random, [130, 110], 2), (value, t) => (t === 60 || t === 61 ? NaN : value));
    const fit = lds().withParams({ ...ldsParams(random, 2, 1), C: [[3], [-2]] });
    await expectExact(fit, data);
    expect((await fit.infer(data)).trials[0].covariance.distinct.rows).toBeLessThan(120);
  });

  test('lds with more latents than the unrolled kernels take, and with a batch large enough for BLAS', async () => {
    useBackend(find);
    const random = new Random(6);
    await expectExact(lds().withParams(ldsParams(random, 3, 14)), noise(random, [5, 3], 3));
    await expectExact(
      lds().withParams(ldsParams(random, 3, 8)),
      noise(
        random,
        indices(30).map(() => 3),
        3,
      ),
    );
  });

  test.each([2, 14])('lds with %i latents, singular Q and a known first state', async (k) => {
    useBackend(find);
    const random = new Random(7);
    const A = grid(k, k, (i, j) => (i === 0 ? 0.6 / k : +(i === j + 1)));
    const params = {
      ...ldsParams(random, 2, k),
      A,
      Q: diagonal(indices(k).map((i) => +(i === 0))),
      initialCovariance: grid(k, k, () => 0),
    };
    await expectExact(lds().withParams(params), noise(random, [8], 2));
  });

  test('gpfa splits a long trial into stretches and stays exact', async () => {
    useBackend(find);
    const random = new Random(8);
    const fit = gpfa().withParams(gpfaParams(random, 2, [0.8, 2]));
    await expectExact(fit, noise(random, [100], 2));
    await expectExact(fit, withGaps(noise(random, [75], 2), 0.3, random));
  });

  test.each([1e-6, 0])('gpfa with a nugget of %d, where the prior is all but singular', async (nugget) => {
    useBackend(find);
    const random = new Random(9);
    await expectExact(gpfa().withParams(gpfaParams(random, 3, [3, 12], nugget)), noise(random, [20], 3));
  });
});

test('the filter and the one-step prediction see only the past', async () => {
  const random = new Random(10);
  const fit = lds().withParams(ldsParams(random, 3, 2, { inputs: 1, full: true }));
  const data = withGaps(noise(random, [8], 3, 1), 0.2, random);
  const [{ trials: filtered }, { trials: ahead }] = [
    await fit.infer(data, { method: 'filter' }),
    await fit.predict(data, { given: 'past' }),
  ];
  const upTo = (last: number) =>
    dense(
      fit,
      data,
      0,
      data.trials[0].values.toArray().map((row, t) => (t <= last ? row : row.map(() => NaN))),
    );
  for (const t of indices(8)) {
    expectClose(filtered[0].mean.row(t), upTo(t).mean[t]);
    expectClose(filtered[0].covariance.at(t), upTo(t).covariance[t]);
    expectClose(ahead[0].mean.row(t), upTo(t - 1).valueMean[t]);
    expectClose(ahead[0].variance.row(t), upTo(t - 1).valueVariance[t]);
  }
});

test('one observation of two channels is the prior updated once', async () => {
  const fit = lds().withParams({ A: [[0.5]], Q: [[1]], C: [[1], [2]], R: [1, 1], initialCovariance: [[1]] });
  for (const method of ['filter', 'smoother']) {
    const { trials } = await fit.infer(Dataset.from([[1, 4]]), { method });
    expectClose(trials[0].mean, [[9 / 6]], 1e-14);
    expectClose(trials[0].covariance, [[[1 / 6]]], 1e-14);
  }
});

test.each([
  ['lds', ldsParams(new Random(11), 2, 2)],
  ['fa', readout(new Random(11), 2, 2)],
])('posterior samples of %s have the joint distribution of the whole path', async (name, params) => {
  const random = new Random(12);
  const fit = model(name).withParams(params);
  const data = mapValues(noise(random, [4, 2], 2), (value, t, i) => (t === 1 && i === 0 ? NaN : value));
  const count = 20_000;
  const draws = await fit.samplePosterior(data, { draws: count });
  for (const trial of [0, 1]) {
    const reference = dense(fit, data, trial);
    const [mean, covariance] = [reference.mean.flat(), reference.pathCovariance()];
    const centred = draws.map((draw) =>
      draw[trial].data.map((value, i) => (value - mean[i]) / Math.sqrt(covariance[i][i])),
    );
    const average = (term) => centred.reduce((sum, path) => sum + term(path), 0) / count;
    // Five standard errors.
    expectClose(
      mean.map((_, i) => average((path) => path[i])),
      mean.map(() => 0),
      5 / Math.sqrt(count),
    );
    const correlation = grid(
      mean.length,
      mean.length,
      (i, j) => covariance[i][j] / Math.sqrt(covariance[i][i] * covariance[j][j]),
    );
    expectClose(
      grid(mean.length, mean.length, (i, j) => average((path) => path[i] * path[j])),
      correlation,
      5 * Math.sqrt(2 / count),
    );
  }
});

test.each([
  ['lds', ldsParams(new Random(13), 2, 2, { full: true }), 4],
  ['gpfa', gpfaParams(new Random(13), 1, [0.9]), 30],
  ['fa', readout(new Random(13), 3, 2), 2],
])('simulations of %s have the moments of the dense Gaussian', async (name, params, steps) => {
  const fit = model(name).withParams(params);
  const count = 8000;
  const { data, latents } = await fit.simulate({ trials: count, steps });
  const { valueMean, valueVariance, mean, pathCovariance } = dense(
    fit,
    data,
    0,
    grid(steps, params.C.length, () => NaN),
  );
  const scores = data.trials.map(({ values }) =>
    values.data.map((value, i) => (value - valueMean.flat()[i]) / Math.sqrt(valueVariance.flat()[i])),
  );
  const moment = (power: number) =>
    indices(scores[0].length).map((i) => scores.reduce((sum, row) => sum + row[i] ** power, 0) / count);
  expectClose(
    moment(1),
    moment(1).map(() => 0),
    5 / Math.sqrt(count),
  );
  expectClose(
    moment(2),
    moment(2).map(() => 1),
    5 * Math.sqrt(2 / count),
  );
  const [centre, covariance] = [mean.flat(), pathCovariance()];
  const sample = grid(
    centre.length,
    centre.length,
    (i, j) => latents.reduce((sum, { data: x }) => sum + (x[i] - centre[i]) * (x[j] - centre[j]), 0) / count,
  );
  expectClose(sample, covariance, 5 * Math.max(...covariance.flat()) * Math.sqrt(2 / count));
});
