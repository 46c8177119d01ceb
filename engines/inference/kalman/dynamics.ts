import type { Trial } from '../../data/dataset.js';
import { Matrix } from '../../linalg/matrix.js';
import type { Packed } from '../packed.js';
import type { LatentMoments } from '../readout/learn.js';

/** x_t = A x_{t−1} + b + B u_t + N(0, Q), from N(initialMean, initialCovariance) at the first observation. */
export interface Dynamics {
  A: Matrix;
  b: Float64Array;
  /** Latent by input. */
  B?: Matrix;
  Q: Matrix;
  initialMean: Float64Array;
  initialCovariance: Matrix;
}

/** The result of an E-step. Covariances are summed over trials and steps. */
export interface SmoothedSums extends LatentMoments {
  logLikelihood: number;
  /** Over the first steps, and over the last. */
  first: Matrix;
  last: Matrix;
  /** Of Cov(x_{t+1}, x_t). */
  lagged: Matrix;
}

/** (u, 1) for each packed row, and zero on first steps, which no input reaches. */
export function packDrives(packed: Packed, trials: readonly Trial[]): Matrix {
  const width = trials[0].inputs?.columns ?? 0;
  const drives = new Matrix(packed.rows, width + 1);
  trials.forEach(({ inputs }, trial) => {
    packed.rowsOf(trial).forEach((row, step) => {
      if (step === 0) return;
      for (let j = 0; inputs && j < width; j++) drives.set(row, j, inputs.get(step, j));
      drives.set(row, width, 1);
    });
  });
  return drives;
}
