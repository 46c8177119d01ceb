import { z } from 'zod';
import { ParamsCheck, vector } from '../../../core/params.js';
import { type Readout, checkReadout, readoutSchema } from '../../../inference/readout/readout.js';

export interface GpfaParams extends Readout<Float64Array> {
  /** τ of each latent: seconds, or steps when there is no time axis. */
  timescales: Float64Array;
  /** ε of the kernel (1 − ε) exp(−Δ² / 2τ²) + ε I. */
  nugget: number;
}

export const DEFAULT_NUGGET = 1e-3;

export const gpfaParams = z
  .strictObject({ ...readoutSchema, timescales: vector, nugget: z.number().min(0).max(1).default(DEFAULT_NUGGET) })
  .transform((given, context): GpfaParams => {
    const check = new ParamsCheck(context);
    check.positive('timescales', given.timescales, given.C.columns);
    return { ...checkReadout(given, check), timescales: given.timescales, nugget: given.nugget };
  });

/** The kernel at lags of 0, 1, ... steps, for a timescale in steps. */
export function kernelByLag(lags: number, timescale: number, nugget: number): Float64Array {
  const kernel = new Float64Array(lags);
  kernel[0] = 1;
  // Values beyond this lag would only slow the arithmetic down as denormals.
  const reach = Math.min(lags, 12 * timescale);
  for (let lag = 1; lag < reach; lag++) kernel[lag] = (1 - nugget) * Math.exp(-0.5 * (lag / timescale) ** 2);
  return kernel;
}
