import { Cholesky, floorCovariance } from '../../linalg/factor.js';
import { Matrix } from '../../linalg/matrix.js';
import {
  addProduct,
  addScaled,
  asColumn,
  dot,
  multiply,
  range,
  sandwich,
  scale,
  stackColumns,
  sum,
  symmetrize,
} from '../../linalg/products.js';
import type { Packed } from '../packed.js';
import type { Readout } from './readout.js';

/** The posterior moments that the readout's M-step needs. */
export interface LatentMoments {
  /** For each packed row. */
  means: Matrix;
  /** For each pattern, the sum of its rows' covariances, flattened. */
  covariances: Matrix;
  /** meansᵀ means, where it is already at hand. */
  squares?: Matrix;
}

/** The M-step of y = C x + d + noise, exact under any gaps. */
export class ReadoutLearner {
  readonly #ones: Matrix;
  readonly #sums: Matrix;
  #scatter: Matrix | undefined;
  #rowsByPattern: number[][] | undefined;

  /** `floors` holds the least noise variance of each channel. */
  constructor(
    readonly packed: Packed,
    readonly floors: Float64Array,
  ) {
    this.#ones = asColumn(new Float64Array(packed.rows).fill(1));
    this.#sums = multiply(packed.values, this.#ones, 'tn');
  }

  /** For each pattern, Σ E[(x, 1)(x, 1)ᵀ] over its rows, flattened. */
  grams({ means, covariances, squares }: LatentMoments): Matrix {
    const { patternOfRow, patternRows } = this.packed;
    const k = means.columns;
    const size = k + 1;
    const grams = new Matrix(patternRows.length, size * size);
    const { data } = grams;
    if (grams.rows === 1) {
      const gram = new Matrix(size, size, data);
      gram.setBlock(0, 0, squares ?? multiply(means, means, 'tn'));
      gram.setBlock(k, 0, multiply(this.#ones, means, 'tn'));
    } else {
      const x = means.data;
      for (let row = 0, from = 0; row < means.rows; row++, from += k) {
        const to = patternOfRow[row] * size * size;
        for (let i = 0; i < k; i++) {
          for (let j = 0; j <= i; j++) data[to + i * size + j] += x[from + i] * x[from + j];
          data[to + k * size + i] += x[from + i];
        }
      }
    }
    for (let pattern = 0, to = 0; pattern < grams.rows; pattern++, to += size * size) {
      data[to + size * size - 1] = patternRows[pattern];
      for (let i = 0; i < size; i++) {
        for (let j = 0; j <= i; j++) {
          if (i < k) data[to + i * size + j] += covariances.data[(pattern * k + i) * k + j];
          data[to + j * size + i] = data[to + i * size + j];
        }
      }
    }
    return grams;
  }

  /** Regresses each channel on the latents over the steps where it was observed. `tied` gives all one variance. */
  diagonal(means: Matrix, grams: Matrix, tied = false): Readout<Float64Array> {
    const { packed, floors } = this;
    const size = means.columns + 1;
    const cross = this.#cross(means);
    let weights = new Matrix(packed.channels, size);
    if (grams.rows === 1) weights = regress(new Matrix(size, size, grams.data), cross);
    else {
      const byChannel = new Matrix(packed.channels, size * size);
      packed.forMaskBlocks((masks, start, end) => addProduct(byChannel, masks, grams.rowRange(start, end), 'tn'));
      packed.observed.forEach((count, i) => {
        if (count > 0)
          weights.setBlock(i, 0, regress(new Matrix(size, size, byChannel.row(i)), cross.rowRange(i, i + 1)));
      });
    }
    const errors = packed.squares.map((squares, i) => squares - dot(weights.row(i), cross.row(i)));
    const shared = sum(errors) / sum(packed.observed);
    const R = errors.map((error, i) =>
      Math.max(floors[i], tied ? shared : packed.observed[i] > 0 ? error / packed.observed[i] : 1),
    );
    return { ...splitOffset(weights), R };
  }

  /** With correlated noise a missing value is itself a latent, whose moments follow from the `previous` readout. */
  full(means: Matrix, grams: Matrix, previous: Readout<Matrix>): Readout<Matrix> {
    const { packed } = this;
    const size = means.columns + 1;
    const gram = new Matrix(size, size);
    for (let pattern = 0; pattern < grams.rows; pattern++) addScaled(gram.data, grams.row(pattern));
    const cross = this.#cross(means);
    const scatter = (this.#scatter ??= multiply(packed.values, packed.values, 'tn')).clone();
    packed.masks.forEach((mask, pattern) => {
      if (mask.includes(0))
        this.#addMissing(pattern, means, new Matrix(size, size, grams.row(pattern)), previous, cross, scatter);
    });
    const weights = regress(gram, cross);
    const R = symmetrize(scale(addProduct(scatter, weights, cross, 'nt', -1), 1 / packed.rows));
    return { ...splitOffset(weights), R: this.floored(R) };
  }

  /** The nearest noise that respects the floors. For a matrix this is also the constrained maximum of the likelihood. */
  floored<Noise extends Float64Array | Matrix>(R: Noise): Noise {
    return (
      R instanceof Matrix ? floorCovariance(R, this.floors) : R.map((variance, i) => Math.max(variance, this.floors[i]))
    ) as Noise;
  }

  /** Σ y (x, 1)ᵀ over the observed values. */
  #cross(means: Matrix): Matrix {
    return stackColumns([multiply(this.packed.values, means, 'tn'), this.#sums]);
  }

  /** Adds the moments of one pattern's missing values, y_m = B y_o + (W_m − B W_o)(x, 1) + noise, B = R_mo R_oo⁻¹. */
  #addMissing(
    pattern: number,
    means: Matrix,
    gram: Matrix,
    { C, d, R }: Readout<Matrix>,
    cross: Matrix,
    scatter: Matrix,
  ): void {
    const { packed } = this;
    const rows = (this.#rowsByPattern ??= packed.rowsByPattern())[pattern];
    const [hidden, seen] = [0, 1].map((flag) =>
      range(packed.channels).filter((i) => packed.masks[pattern][i] === flag),
    );
    const weights = stackColumns([C, asColumn(d)]);
    const coupling = R.pick(hidden, seen);
    const B = regress(R.pick(seen, seen), coupling);
    const rest = addProduct(weights.pick(hidden), B, weights.pick(seen), 'nn', -1);
    const values = packed.values.pick(rows, seen);
    const seenCross = multiply(values, stackColumns([means.pick(rows), this.#ones.rowRange(0, rows.length)]), 'tn');

    const hiddenCross = addProduct(multiply(B, seenCross), rest, gram);
    const hiddenSeen = addProduct(multiply(multiply(B, values, 'nt'), values), rest, seenCross, 'nt');
    const hiddenHidden = scale(addProduct(R.pick(hidden, hidden), B, coupling, 'nt', -1), rows.length);
    addScaled(hiddenHidden.data, sandwich(rest, gram).data);
    addProduct(addProduct(hiddenHidden, hiddenSeen, B, 'nt'), multiply(B, seenCross), rest, 'nt');

    hidden.forEach((i, a) => {
      addScaled(cross.row(i), hiddenCross.row(a));
      hidden.forEach((j, b) => (scatter.data[i * scatter.columns + j] += hiddenHidden.get(a, b)));
      seen.forEach((j, b) => {
        scatter.data[i * scatter.columns + j] += hiddenSeen.get(a, b);
        scatter.data[j * scatter.columns + i] += hiddenSeen.get(a, b);
      });
    });
  }
}

/** The weights `cross` `gram`⁻¹ of a least-squares fit. Collinear regressors share their weight. */
export function regress(gram: Matrix, cross: Matrix): Matrix {
  return Cholesky.withJitter(gram, 'The covariance of the regressors').solve(cross.transposed()).transposed();
}

function splitOffset(weights: Matrix): Pick<Readout, 'C' | 'd'> {
  const k = weights.columns - 1;
  return { C: weights.block(0, 0, weights.rows, k), d: weights.column(k) };
}
