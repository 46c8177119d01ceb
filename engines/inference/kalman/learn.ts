import { floorCovariance } from '../../linalg/factor.js';
import { Matrix } from '../../linalg/matrix.js';
import {
  addProduct,
  addScaled,
  asColumn,
  asRow,
  diagonalOf,
  multiply,
  scale,
  stackColumns,
  stackRows,
  symmetrize,
} from '../../linalg/products.js';
import type { Packed } from '../packed.js';
import { regress } from '../readout/learn.js';
import type { Dynamics, SmoothedSums } from './dynamics.js';

/** The M-step of linear-Gaussian dynamics. */
export class DynamicsLearner {
  /** Stretches of packed rows that lie `shift` rows after the step before them. */
  readonly #runs: { start: number; end: number; shift: number }[] = [];
  readonly #firstRows: number[] = [];
  readonly #lastRows: number[] = [];
  readonly #driveGram: Matrix;

  /** `drives` comes from `packDrives`. */
  constructor(
    packed: Packed,
    private readonly drives: Matrix,
  ) {
    this.#driveGram = multiply(drives, drives, 'tn');
    for (const { offsets, lengths } of packed.batches) {
      lengths.forEach((length, lane) => {
        this.#firstRows.push(offsets[0] + lane);
        this.#lastRows.push(offsets[length - 1] + lane);
      });
      for (let step = 1; step < lengths[0]; step++) {
        const shift = offsets[step] - offsets[step - 1];
        const run = this.#runs.at(-1);
        if (run?.end === offsets[step] && run.shift === shift) run.end = offsets[step + 1];
        else this.#runs.push({ start: offsets[step], end: offsets[step + 1], shift });
      }
    }
  }

  /** `total` is Σ E[x xᵀ] over all rows. With `tie`, the initial covariance is held at that multiple of Q. */
  learn(
    { means, first, last, lagged }: Omit<SmoothedSums, 'logLikelihood' | 'covariances'>,
    total: Matrix,
    tie?: number,
  ): Dynamics {
    const { drives } = this;
    const k = means.columns;
    const [starts, ends] = [means.pick(this.#firstRows), means.pick(this.#lastRows)];
    const firstMoment = addProduct(first.clone(), starts, starts, 'tn');
    const [before, after] = [total.clone(), total.clone()];
    addScaled(before.data, addProduct(last.clone(), ends, ends, 'tn').data, -1);
    addScaled(after.data, firstMoment.data, -1);

    const afterBefore = lagged.clone();
    const driveBefore = new Matrix(drives.columns, k);
    for (const { start, end, shift } of this.#runs) {
      const earlier = means.rowRange(start - shift, end - shift);
      addProduct(afterBefore, means.rowRange(start, end), earlier, 'tn');
      addProduct(driveBefore, drives.rowRange(start, end), earlier, 'tn');
    }
    const gram = stackRows([
      stackColumns([before, driveBefore.transposed()]),
      stackColumns([driveBefore, this.#driveGram]),
    ]);
    const cross = stackColumns([afterBefore, multiply(drives, means, 'tn').transposed()]);
    const weights = regress(gram, cross);
    const errors = addProduct(after, weights, cross, 'nt', -1);

    const initialMean = multiply(asRow(new Float64Array(starts.rows).fill(1 / starts.rows)), starts).data;
    const spread = addProduct(firstMoment, asColumn(initialMean), asRow(initialMean), 'nn', -starts.rows);
    if (tie) addScaled(errors.data, spread.data, 1 / tie);
    // Noise that tends to zero must not round to below it.
    const floors = diagonalOf(total).map((squares) => 1e-12 * (squares / means.rows || 1));
    const average = (total: Matrix, count: number): Matrix =>
      floorCovariance(symmetrize(scale(total, 1 / count)), floors);
    const Q = average(errors, tie ? means.rows : means.rows - starts.rows);
    const inputs = drives.columns - 1;
    return {
      A: weights.block(0, 0, k, k),
      b: weights.column(k + inputs),
      ...(inputs > 0 && { B: weights.block(0, k, k, inputs) }),
      Q,
      initialMean,
      initialCovariance: tie ? scale(Q.clone(), tie) : average(spread, starts.rows),
    };
  }
}
