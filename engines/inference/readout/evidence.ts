import { Cholesky, squareRoot } from '../../linalg/factor.js';
import { Matrix } from '../../linalg/matrix.js';
import {
  addProduct,
  addScaled,
  asColumn,
  dot,
  fillRows,
  multiply,
  multiplyInto,
  range,
} from '../../linalg/products.js';
import type { Packed } from '../packed.js';
import type { Readout } from './readout.js';

const LOG_TWO_PI = Math.log(2 * Math.PI);

/**
 * All that the observations say about the latents: log p(y | x) = constant + Σ over rows of hᵀx − ½ xᵀΛx.
 * After this projection no inference depends on the number of channels.
 */
export class Evidence {
  /** h = Cᵀ R⁻¹ (y − d) over the observed channels, for each packed row. */
  readonly potentials: Matrix;
  /** Λ = Cᵀ R⁻¹ C over the observed channels, flattened, for each pattern. */
  readonly precisions: Matrix;
  /** The terms without x: −½ Σ ((y − d)ᵀ R⁻¹ (y − d) + log |2πR|). */
  constant = 0;
  readonly #sums: Float64Array;
  #byPattern: { rows: number[]; seen: number[]; root?: Matrix }[] | undefined;

  constructor(
    readonly packed: Packed,
    readonly latents: number,
  ) {
    this.potentials = new Matrix(packed.rows, latents);
    this.precisions = new Matrix(packed.masks.length, latents * latents);
    this.#sums = multiply(packed.values, asColumn(new Float64Array(packed.rows).fill(1)), 'tn').data;
  }

  precision(pattern: number): Matrix {
    return new Matrix(this.latents, this.latents, this.precisions.row(pattern));
  }

  update({ C, d, R }: Readout): this {
    if (R instanceof Matrix) this.#updateFull(C, d, R);
    else this.#updateDiagonal(C, d, R);
    return this;
  }

  #updateDiagonal(C: Matrix, d: Float64Array, R: Float64Array): void {
    const { packed, latents: k, potentials, precisions } = this;
    const weights = Matrix.build(C.rows, k, (i, j) => C.data[i * k + j] / R[i]);
    const shifts = Matrix.build(C.rows, k, (i, j) => -d[i] * weights.data[i * k + j]);
    const offsets = new Matrix(precisions.rows, k);
    const outer = new Matrix(C.rows, k * k);
    for (let i = 0, at = 0; i < C.rows; i++) {
      for (let a = i * k; a < (i + 1) * k; a++) {
        for (let b = i * k; b < (i + 1) * k; b++) outer.data[at++] = C.data[a] * weights.data[b];
      }
    }
    packed.forMaskBlocks((masks, start, end) => {
      multiplyInto(precisions.rowRange(start, end), masks, outer);
      multiplyInto(offsets.rowRange(start, end), masks, shifts);
    });
    if (offsets.rows === 1) fillRows(potentials, offsets.data);
    else {
      for (let row = 0, at = 0; row < packed.rows; row++) {
        for (let j = 0, from = packed.patternOfRow[row] * k; j < k; j++) potentials.data[at++] = offsets.data[from + j];
      }
    }
    addProduct(potentials, packed.values, weights);
    this.constant = 0;
    packed.observed.forEach((count, i) => {
      const squares = packed.squares[i] - 2 * d[i] * this.#sums[i] + count * d[i] * d[i];
      this.constant -= (squares / R[i] + count * (LOG_TWO_PI + Math.log(R[i]))) / 2;
    });
  }

  #updateFull(C: Matrix, d: Float64Array, R: Matrix): void {
    const { packed, potentials, precisions } = this;
    this.#byPattern ??= packed.rowsByPattern().map((rows, pattern) => ({
      rows,
      seen: range(packed.channels).filter((i) => packed.masks[pattern][i]),
    }));
    this.constant = 0;
    this.#byPattern.forEach((group, pattern) => {
      const { rows, seen } = group;
      if (seen.length === 0) return;
      const whole = rows.length === packed.rows && seen.length === packed.channels;
      const values = whole ? packed.values : packed.values.pick(rows, seen);
      const noise = Cholesky.of(R.pick(seen, seen), 'The noise covariance R');
      const whitened = noise.solveLower(C.pick(seen));
      const weights = noise.solveLower(whitened, true);
      const offset = Float64Array.from(seen, (i) => d[i]);
      precisions.row(pattern).set(multiply(whitened, whitened, 'tn').data);
      const projected = whole ? potentials : new Matrix(rows.length, this.latents);
      addProduct(fillRows(projected, multiply(weights, asColumn(offset), 'tn', -1).data), values, weights);
      if (!whole) rows.forEach((row, i) => potentials.data.set(projected.row(i), row * this.latents));

      let squares: number;
      if (whole) {
        // Σ (y − d)ᵀ R⁻¹ (y − d) from a root of the scatter, which never changes. An explicit R⁻¹ would lose digits.
        group.root ??= squareRoot(multiply(values, values, 'tn'));
        const [white, shift, sums] = [group.root, asColumn(d), asColumn(this.#sums)].map(
          (part) => noise.solveLower(part).data,
        );
        squares = dot(white, white) - 2 * dot(shift, sums) + rows.length * dot(shift, shift);
      } else {
        addScaled(values.data, fillRows(new Matrix(rows.length, seen.length), offset).data, -1);
        const white = noise.solveLower(values.transposed()).data;
        squares = dot(white, white);
      }
      this.constant -= (squares + rows.length * (seen.length * LOG_TWO_PI + noise.logDeterminant())) / 2;
    });
  }
}
