import { z } from 'zod';
import { ParamsCheck, matrix, vector } from '../../../core/params.js';
import type { Dynamics } from '../../../inference/kalman/dynamics.js';
import { type Readout, checkReadout, fullNoiseSchema, readoutSchema } from '../../../inference/readout/readout.js';
import { Matrix } from '../../../linalg/matrix.js';

export interface LdsParams extends Dynamics, Readout {}

/** Offsets that are left out are zero, and the initial covariance is the identity. */
export const ldsParams = z
  .strictObject({
    A: matrix,
    b: vector.optional(),
    B: matrix.optional(),
    Q: matrix,
    ...readoutSchema,
    R: fullNoiseSchema,
    initialMean: vector.optional(),
    initialCovariance: matrix.optional(),
  })
  .transform((given, context): LdsParams => {
    const check = new ParamsCheck(context);
    const k = given.C.columns;
    const {
      A,
      B,
      Q,
      b = new Float64Array(k),
      initialMean = new Float64Array(k),
      initialCovariance = Matrix.identity(k),
    } = given;
    check.shape('A', A, k, k);
    check.length('b', b, k);
    if (B) check.shape('B', B, k, B.columns);
    check.covariance('Q', Q, k);
    check.length('initialMean', initialMean, k);
    check.covariance('initialCovariance', initialCovariance, k);
    return { A, b, ...(B?.columns ? { B } : {}), Q, ...checkReadout(given, check), initialMean, initialCovariance };
  });
