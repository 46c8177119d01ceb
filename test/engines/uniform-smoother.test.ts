import { expect, test } from 'vitest';
import { packDrives } from '../../engines/inference/kalman/dynamics.js';
import { Kalman } from '../../engines/inference/kalman/kalman.js';
import { UniformSmoother } from '../../engines/inference/kalman/uniform.js';
import { Evidence } from '../../engines/inference/readout/evidence.js';
import { packAbout } from '../../engines/inference/readout/readout.js';
import { Random, lds } from '../../index.js';
import { condition, diagonal, expectClose, expectRising, indices, ldsPrior } from '../support/dense.js';
import { ldsParams, noise } from '../support/problems.js';

function smoothers(params, data) {
  const [packed, arrays] = packAbout(lds().withParams(params).arrays, data);
  const [evidence, drives] = [
    () => new Evidence(packed, arrays.A.rows).update(arrays),
    packDrives(packed, data.trials),
  ];
  return {
    quick: new UniformSmoother(evidence(), drives).smoothedSums(arrays),
    general: new Kalman(evidence(), drives).smoothedSums(arrays),
  };
}

test('cyclic reduction gives the moments of the Kalman smoother at every length', () => {
  for (const steps of [...indices(33).map((i) => i + 2), 1000]) {
    const random = new Random(steps);
    const [latents, lanes, inputs] = [[1, 3, 8, 13][steps % 4], [1, 2, 9][steps % 3], steps % 5 ? 0 : 2];
    const data = noise(
      random,
      indices(lanes).map(() => steps),
      3,
      inputs,
    );
    const { quick, general } = smoothers(ldsParams(random, 3, latents, { inputs }), data);
    for (const part of Object.keys(general)) expectClose(quick![part], general[part]);
  }
});

test('and those of one dense Gaussian', () => {
  const random = new Random(1);
  const [params, data] = [ldsParams(random, 3, 2), noise(random, [22], 3)];
  const { logLikelihood, means, first, last } = smoothers(params, data).quick!;
  const dense = condition(ldsPrior(params, 22), params, data.trials[0].values.toArray());
  expectClose(
    [logLikelihood, means, first, last],
    [dense.logLikelihood, dense.mean, dense.covariance[0], dense.covariance[21]],
  );
});

test.each([0, 1e-10])(
  'it declines a noise variance of %d, and the fit carries on with the Kalman smoother',
  async (variance) => {
    const random = new Random(2);
    const params = { ...ldsParams(random, 3, 2), Q: diagonal([1, variance]) };
    const { data } = await lds().withParams(params).simulate({ trials: 10, steps: 30 });
    expect(smoothers(params, data).quick).toBeUndefined();
    const fit = await lds({ iterations: 20 }).fit(data, { start: lds().withParams(params) });
    expectRising(fit.objective);
    expectClose(fit.logLikelihood, (await fit.score(data)).logLikelihood);
  },
);
