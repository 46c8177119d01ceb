import { z } from 'zod';
import type { Dataset } from '../../data/dataset.js';
import { type ParamsCheck, matrix, vector } from '../../core/params.js';
import { Cholesky, squareRoot } from '../../linalg/factor.js';
import { Matrix } from '../../linalg/matrix.js';
import { addProduct, diagonalOf, fillRows } from '../../linalg/products.js';
import type { Random } from '../../random/random.js';
import { Packed } from '../packed.js';

/** y = C x + d + N(0, R), with R a vector when it is diagonal. */
export interface Readout<Noise = Float64Array | Matrix> {
  C: Matrix;
  d: Float64Array;
  R: Noise;
}

export const readoutSchema = { C: matrix, d: vector.optional(), R: vector };
export const fullNoiseSchema = z.union([vector, matrix], 'expected a list of variances or a covariance matrix');

/** Checks given parameters. A missing `d` is zero. */
export function checkReadout<Noise extends Float64Array | Matrix>(
  { C, d = new Float64Array(C.rows), R }: Omit<Readout<Noise>, 'd'> & { d?: Float64Array },
  check: ParamsCheck,
): Readout<Noise> {
  check.require('C', C.columns > 0, 'expected at least one latent');
  check.length('d', d, C.rows);
  if (R instanceof Float64Array) check.positive('R', R, C.rows);
  else if (check.covariance('R', R, C.rows))
    check.require('R', Cholesky.attempt(R) !== undefined, 'must be positive definite');
  return { C, d, R };
}

export function noiseVariances({ R }: Readout): Float64Array {
  return R instanceof Matrix ? diagonalOf(R) : R;
}

/** Packs data about the offsets `d`, so that large ones cost no accuracy, and gives the readout that then applies. */
export function packAbout<Params extends Readout>(
  params: Params,
  data: Dataset,
  equalLengths = false,
): [Packed, Params] {
  const packed = new Packed(data.trials, { centres: params.d, spreads: params.d.map(() => 1) }, equalLengths);
  return [packed, { ...params, d: params.d.map(() => 0) }];
}

/** C x + d for each row x. */
export function readOut({ C, d }: Pick<Readout, 'C' | 'd'>, latents: Matrix): Matrix {
  return addProduct(fillRows(new Matrix(latents.rows, C.rows), d), latents, C, 'nt');
}

export function normalMatrix(rows: number, columns: number, random: Random): Matrix {
  return new Matrix(rows, columns, random.normals(rows * columns));
}

/** Draws the observations of each trial's latents. */
export function observe(readout: Readout, trials: Matrix[], random: Random): { values: Matrix; latents: Matrix }[] {
  const { R } = readout;
  const root = R instanceof Matrix ? squareRoot(R) : R.map(Math.sqrt);
  return trials.map((latents) => {
    const values = readOut(readout, latents);
    if (root instanceof Matrix) addProduct(values, normalMatrix(values.rows, values.columns, random), root, 'nt');
    else for (let at = 0; at < values.data.length; at++) values.data[at] += root[at % root.length] * random.normal();
    return { values, latents };
  });
}
