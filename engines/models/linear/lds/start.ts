import type { Trial } from '../../../data/dataset.js';
import { splitTrial } from '../../../data/transforms.js';
import { FactorProblem, inferFactors } from '../../../inference/factor-analysis.js';
import type { Packed } from '../../../inference/packed.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { normalMatrix } from '../../../inference/readout/readout.js';
import type { Standardizer } from '../../../inference/readout/standardizer.js';
import { eigenSymmetric, mapEigenvalues } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { multiply, range, stackColumns, sum } from '../../../linalg/products.js';
import { expectationMaximization } from '../../../optimize/em.js';
import type { Random } from '../../../random/random.js';
import type { LdsParams } from './params.js';
import { LdsProblem } from './problem.js';

/** A start needs no more steps than this, however long the recording. */
const SAMPLE_STEPS = 10_000;
const AUDITION_ITERATIONS = 8;

/**
 * Tries two guesses at the states for a few iterations each. Factor analysis finds states that load on many channels;
 * subspace identification finds those that show only over time, as when there are more latents than channels.
 */
export function chooseStart(
  trials: readonly Trial[],
  standardizer: Standardizer,
  latents: number,
  random: Random,
): LdsParams {
  const problem = new LdsProblem(sample(trials), standardizer, latents, true);
  const { packed } = problem;
  const count = Math.min(latents, packed.channels);
  const factors = new FactorProblem(
    packed,
    count,
    standardizer.floors.map((floor) => Math.max(floor, 0.01)),
    false,
  );
  const scores = inferFactors(new Evidence(packed, count).update(factors.quickFit())).means;
  const guesses = [
    problem.fromStates(stackColumns([scores, normalMatrix(packed.rows, latents - count, random)]), 0.05),
  ];
  const predictive = predictiveStates(packed, factors.covariance, latents);
  if (predictive) guesses.push(problem.fromStates(predictive, 0.02));

  const auditions = guesses.map((guess) => {
    const iterates = expectationMaximization(problem, problem.begin(guess), true);
    for (let iteration = 0; iteration < AUDITION_ITERATIONS; iteration++) iterates.next();
    return iterates.next().value;
  });
  const { params } = auditions.reduce((a, b) => (b.objective > a.objective ? b : a));
  // The states still have about unit variance, and a trial may start anywhere among them.
  return { ...params, initialCovariance: Matrix.identity(latents) };
}

/** Stretches from all over the data. */
function sample(trials: readonly Trial[]): readonly Trial[] {
  const stride = Math.ceil(sum(trials.map((trial) => trial.values.rows)) / SAMPLE_STEPS);
  if (stride === 1) return trials;
  const pieces = trials.filter((trial) => trial.values.rows > 1).flatMap((trial) => splitTrial(trial, 1000));
  const informative = pieces.filter((piece) => piece.values.data.some(Number.isFinite));
  return informative.length > 0 ? informative.filter((_, i) => i % stride === 0) : trials;
}

/** The combinations of the recent past that best predict the near future, by canonical correlation (Larimore, 1990). */
function predictiveStates(packed: Packed, covariance: Matrix, latents: number): Matrix | undefined {
  const width = Math.min(packed.channels, 2 * latents);
  const reduced = multiply(packed.values, eigenSymmetric(covariance).vectors.pick(undefined, range(width)));
  const trials = packed.batches.flatMap((batch) => batch.trials).map((trial) => packed.rowsOf(trial));
  const windows = (lags: number): number => sum(trials.map((rows) => Math.max(0, rows.length - 2 * lags + 1)));
  let lags = Math.max(2, Math.ceil((2 * latents) / width), Math.min(10, Math.floor(48 / width)));
  while (lags > 0 && windows(lags) < 8 * lags * width) lags--;
  if (lags * width < latents) return undefined;

  const [past, future] = [0, 1].map(() => new Matrix(packed.rows, lags * width));
  const whole: number[] = [];
  for (const rows of trials) {
    rows.forEach((row, step) => {
      for (let lag = 0; lag < lags; lag++) {
        // Before the trial began, the first step stands in.
        past.data.set(reduced.row(rows[Math.max(0, step - 1 - lag)]), (row * lags + lag) * width);
        if (step + lag < rows.length) future.data.set(reduced.row(rows[step + lag]), (row * lags + lag) * width);
      }
      if (step >= lags && step + lags <= rows.length) whole.push(row);
    });
  }
  const [before, after] = [past.pick(whole), future.pick(whole)];
  const moment = (a: Matrix, b: Matrix): Matrix => multiply(a, b, 'tn', 1 / whole.length);
  const whitener = (a: Matrix): Matrix =>
    mapEigenvalues(moment(a, a), (value) => 1 / Math.sqrt(Math.max(value, 0) + 1e-6));
  const whitenPast = whitener(before);
  const correlation = multiply(multiply(whitener(after), moment(after, before)), whitenPast);
  const directions = eigenSymmetric(multiply(correlation, correlation, 'tn')).vectors.pick(undefined, range(latents));
  return multiply(past, multiply(whitenPast, directions));
}
