import type { Matrix } from '../../linalg/matrix.js';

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
