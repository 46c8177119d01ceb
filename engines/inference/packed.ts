import type { Trial } from '../data/dataset.js';
import { backend } from '../linalg/backend.js';
import { Matrix } from '../linalg/matrix.js';
import { dot, range, sum } from '../linalg/products.js';

/**
 * Trials that observe the same channels at each step, and so share their posterior covariances.
 * They are stored step by step, longest trial first, so that one product advances them all.
 */
export interface Batch {
  /** Positions in the data set. */
  trials: number[];
  lengths: number[];
  /** Step t has the rows from `offsets[t]` up to `offsets[t + 1]`: one for each trial that lasts that long. */
  offsets: Int32Array;
  /** The pattern of observed channels at each step. */
  patterns: Int32Array;
}

/** What is subtracted from each channel, and what it is then divided by. */
export interface Scaling {
  centres: Float64Array;
  spreads: Float64Array;
}

/** A working copy of the data for linear-Gaussian models: centred, scaled, gaps zeroed, and arranged in batches. */
export class Packed {
  readonly values: Matrix;
  readonly batches: Batch[];
  /** For each pattern, 1 where a channel is observed. */
  readonly masks: Uint8Array[] = [];
  readonly patternOfRow: Int32Array;
  /** For each pattern, how many rows have it. */
  readonly patternRows: Float64Array;
  /** For each channel, the number of observed values and the sum of their squares. */
  readonly observed: Float64Array;
  readonly squares: Float64Array;
  readonly #places: { batch: Batch; lane: number }[] = [];

  /** With `equalLengths`, trials of different lengths never share a batch. */
  constructor(trials: readonly Pick<Trial, 'values'>[], { centres, spreads }: Scaling, equalLengths = false) {
    const width = centres.length;
    this.batches = formBatches(findPatterns(trials, width, this.masks), equalLengths);
    this.values = new Matrix(sum(trials.map((trial) => trial.values.rows)), width);
    backend().willStream?.(this.values.data);
    this.patternOfRow = new Int32Array(this.values.rows);
    this.patternRows = new Float64Array(this.masks.length);
    const observed = (this.observed = new Float64Array(width));
    const squares = (this.squares = new Float64Array(width));
    const gains = spreads.map((spread) => 1 / spread);
    const packed = this.values.data;
    for (const batch of this.batches) {
      batch.trials.forEach((trial, lane) => {
        this.#places[trial] = { batch, lane };
        const { rows, data } = trials[trial].values;
        for (let step = 0, from = 0; step < rows; step++) {
          const row = batch.offsets[step] + lane;
          this.patternRows[(this.patternOfRow[row] = batch.patterns[step])]++;
          for (let i = 0, to = row * width; i < width; i++) {
            const value = (data[from++] - centres[i]) * gains[i];
            if (Number.isNaN(value)) continue;
            packed[to + i] = value;
            squares[i] += value * value;
            observed[i]++;
          }
        }
      });
    }
  }

  get rows(): number {
    return this.values.rows;
  }

  get channels(): number {
    return this.values.columns;
  }

  /** The packed row of each step of a trial. */
  rowsOf(trial: number): Int32Array {
    const { batch, lane } = this.#places[trial];
    return batch.offsets.slice(0, batch.lengths[lane]).map((offset) => offset + lane);
  }

  /** Splits a matrix with one row for each packed row back into trials. */
  unpack(packed: Matrix): Matrix[] {
    return this.#places.map((_, trial) => packed.pick(this.rowsOf(trial)));
  }

  /** Passes the masks in blocks, as pattern by channel matrices, so that sums over them become products. */
  forMaskBlocks(use: (masks: Matrix, start: number, end: number) => void): void {
    const block = new Matrix(Math.min(256, this.masks.length), this.channels);
    for (let start = 0; start < this.masks.length; start += block.rows) {
      const end = Math.min(start + block.rows, this.masks.length);
      for (let pattern = start; pattern < end; pattern++)
        block.data.set(this.masks[pattern], (pattern - start) * this.channels);
      use(block.rowRange(0, end - start), start, end);
    }
  }

  /** For each pattern, its rows. */
  rowsByPattern(): number[][] {
    const rows = this.masks.map((): number[] => []);
    this.patternOfRow.forEach((pattern, row) => rows[pattern].push(row));
    return rows;
  }
}

/** Numbers the distinct sets of observed channels, and gives each trial's sequence of them. */
function findPatterns(trials: readonly Pick<Trial, 'values'>[], width: number, masks: Uint8Array[]): Int32Array[] {
  const known = new Map<string, number>();
  const bits = new Uint16Array(Math.ceil(width / 16));
  const identify = (row: Float64Array): number => {
    bits.fill(0);
    for (let i = 0; i < width; i++) if (Number.isNaN(row[i])) bits[i >> 4] |= 1 << (i & 15);
    const key = String.fromCharCode(...bits);
    let pattern = known.get(key);
    if (pattern === undefined) {
      const mask = new Uint8Array(width);
      for (let i = 0; i < width; i++) mask[i] = Number.isNaN(row[i]) ? 0 : 1;
      known.set(key, (pattern = masks.push(mask) - 1));
    }
    return pattern;
  };
  return trials.map(({ values }) => {
    const patterns = new Int32Array(values.rows);
    const complete = !Number.isNaN(dot(values.data, values.data));
    return complete ? patterns.fill(identify(values.row(0))) : patterns.map((_, step) => identify(values.row(step)));
  });
}

function formBatches(sequences: Int32Array[], equalLengths: boolean): Batch[] {
  const groups = new Map<string, number[]>();
  for (const trial of range(sequences.length).sort((a, b) => sequences[b].length - sequences[a].length)) {
    // Only the changes of pattern matter: a shorter trial is then a prefix of a longer one.
    const sequence = sequences[trial];
    const changes: number[] = equalLengths ? [sequence.length] : [];
    sequence.forEach((pattern, step) => pattern !== sequence[step - 1] && changes.push(step, pattern));
    const key = changes.join();
    if (!groups.get(key)?.push(trial)) groups.set(key, [trial]);
  }
  let row = 0;
  return [...groups.values()].map((trials) => {
    const lengths = trials.map((trial) => sequences[trial].length);
    const offsets = new Int32Array(lengths[0] + 1);
    offsets[0] = row;
    for (let step = 0, lanes = trials.length; step < lengths[0]; step++) {
      while (lengths[lanes - 1] <= step) lanes--;
      offsets[step + 1] = row += lanes;
    }
    return { trials, lengths, offsets, patterns: sequences[trials[0]] };
  });
}
