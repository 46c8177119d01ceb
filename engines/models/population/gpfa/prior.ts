import { InputError } from '../../../errors.js';
import { Cholesky } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { addProduct, multiply, range } from '../../../linalg/products.js';
import { counted } from '../../../text.js';
import { kernelByLag } from './params.js';

/** The kernel falls below rounding error at this many timescales. */
const REACH = 8.6;
/** A smaller nugget is raised to this, which keeps the prior's factorisation stable. */
const LEAST_NUGGET = 1e-11;
/** The most numbers that one trial's posterior may hold: 2 GiB. */
const MOST_VALUES = 2 ** 28;

/** One stretch of time, over which each latent is x = own z + previous z', with z' the noise of the stretch before. */
export interface Stretch {
  start: number;
  size: number;
  own: Matrix[];
  previous?: Matrix[];
}

/**
 * The Cholesky factors of the latents' priors. Over stretches longer than the kernel's reach the covariance is block
 * tridiagonal, so a long trial costs time linear in its length. `whole` forces a single stretch.
 */
export function factorPrior(steps: number, timescales: Float64Array, nugget: number, whole = false): Stretch[] {
  const reach = Math.max(8, Math.ceil(REACH * Math.max(...timescales)));
  const width = whole || steps <= 3 * reach ? steps : reach;
  if (4 * steps * width * timescales.length ** 2 > MOST_VALUES) {
    const problem = `${counted(steps, 'step')} with a timescale of ${Math.round(Math.max(...timescales))} steps`;
    throw new InputError(`A trial of ${problem} is too large for gpfa. Use wider bins or shorter trials, or lds.`);
  }
  const kernels = Array.from(timescales, (timescale) =>
    kernelByLag(2 * width, timescale, Math.max(nugget, LEAST_NUGGET)),
  );
  let factors: Cholesky[] = [];
  return range(Math.ceil(steps / width)).map((index) => {
    const size = Math.min(width, steps - index * width);
    const previous = factors.map((factor, j) =>
      factor.solveLower(Matrix.build(width, size, (a, b) => kernels[j][width + b - a])).transposed(),
    );
    factors = kernels.map((kernel, j) => {
      const covariance = Matrix.build(size, size, (a, b) => kernel[Math.abs(a - b)]);
      if (index > 0) addProduct(covariance, previous[j], previous[j], 'nt', -1);
      return Cholesky.withJitter(covariance, "A latent's prior covariance");
    });
    return { start: index * width, size, own: factors.map((factor) => factor.lower), ...(index > 0 && { previous }) };
  });
}

/** Applies each latent's factor, or its transpose, to that latent's block of rows. */
export function applyFactors(factors: Matrix[], stacked: Matrix, transpose = false, into?: Matrix): Matrix {
  const [to, from] = transpose ? [factors[0].columns, factors[0].rows] : [factors[0].rows, factors[0].columns];
  const out = into ?? new Matrix(factors.length * to, stacked.columns);
  factors.forEach((factor, j) => {
    addProduct(
      out.rowRange(j * to, (j + 1) * to),
      factor,
      stacked.rowRange(j * from, (j + 1) * from),
      transpose ? 'tn' : 'nn',
    );
  });
  return out;
}

/** The latents of each stretch from its white noise. Rows run over latents, then steps; columns over trials. */
export function colour(stretches: Stretch[], noise: Matrix[]): Matrix[] {
  return stretches.map(({ own, previous }, b) =>
    applyFactors(own, noise[b], false, previous && applyFactors(previous, noise[b - 1])),
  );
}

/** L Σ Lᵀ for a single stretch and a single latent's block of Σ. */
export function colourBlock(factor: Matrix, covariance: Matrix, latent: number): Matrix {
  const { rows } = factor;
  return multiply(multiply(factor, covariance.block(latent * rows, latent * rows, rows, rows)), factor, 'nt');
}
