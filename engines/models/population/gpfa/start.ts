import { FactorProblem, type Factors, inferFactors } from '../../../inference/factor-analysis.js';
import type { Packed } from '../../../inference/packed.js';
import { Evidence } from '../../../inference/readout/evidence.js';
import { eigenSymmetric } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { addProduct, multiply, symmetrize } from '../../../linalg/products.js';

/**
 * Factor analysis leaves the rotation of its factors open, and GPFA's latents are independent at every lag.
 * So the start is the rotation that makes the factors' lagged covariance diagonal.
 */
export function factorStart(packed: Packed, latents: number, floors: Float64Array): Factors {
  const factors = new FactorProblem(packed, latents, floors, false).quickFit();
  const scores = inferFactors(new Evidence(packed, latents).update(factors)).means;
  const lagged = new Matrix(latents, latents);
  for (const { offsets, trials, patterns } of packed.batches) {
    const [start, end] = [offsets[0], offsets[patterns.length]];
    for (let lag = 1; lag < Math.min(patterns.length, 6); lag++) {
      const shift = lag * trials.length;
      addProduct(lagged, scores.rowRange(start + shift, end), scores.rowRange(start, end - shift), 'tn');
    }
  }
  return { ...factors, C: multiply(factors.C, eigenSymmetric(symmetrize(lagged)).vectors) };
}
