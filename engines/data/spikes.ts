import { InputError } from '../errors.js';
import { Matrix } from '../linalg/matrix.js';
import { sum } from '../linalg/products.js';
import { counted } from '../text.js';
import { Dataset, type DatasetOptions, type TrialInit } from './dataset.js';

export interface SpikeWindow extends Pick<TrialInit, 'id' | 'labels'> {
  start: number;
  end: number;
}

export interface BinOptions extends Pick<DatasetOptions, 'channels' | 'groups' | 'source'> {
  /** Seconds. */
  binSize: number;
  /** The start and end of each trial, in seconds. Default: one trial from 0 to the last spike. */
  trials?: readonly SpikeWindow[];
}

const MOST_BINS = 2 ** 30;

/** The bin that a time falls in. A time within rounding error of an edge belongs to the bin that starts there. */
function binOf(time: number, start: number, binSize: number): number {
  const slack = 4 * Number.EPSILON * (Math.abs(time) + Math.abs(start));
  return Math.floor((time - start + slack) / binSize);
}

/** Counts spikes in bins. `units` holds each unit's spike times in seconds; a bin includes its start but not its end. */
export function binSpikes(units: readonly ArrayLike<number>[], options: BinOptions): Dataset {
  const { binSize } = options;
  if (!(binSize > 0)) throw new InputError(`binSize must be a positive number of seconds, not ${binSize}.`);
  const sorted = units.map((times, unit) => {
    const copy = Float64Array.from(times);
    const bad = copy.findIndex((time) => !Number.isFinite(time));
    if (bad >= 0)
      throw new InputError(
        `Spike ${bad + 1} of unit ${options.channels?.[unit] ?? unit + 1} has the time ${times[bad]}.`,
      );
    return copy.sort();
  });
  const last = sorted.reduce((latest, times) => Math.max(latest, times.at(-1) ?? 0), 0);
  const windows = options.trials ?? [{ start: 0, end: (binOf(last, 0, binSize) + 1) * binSize }];
  const lengths = windows.map(({ start, end }, i) => {
    const bins = binOf(end, start, binSize);
    if (bins >= 1) return bins;
    throw new InputError(
      `Trial ${windows[i].id ?? i + 1}, from ${start} to ${end} s, is shorter than one bin of ${binSize} s.`,
    );
  });
  if (sum(lengths) * units.length > MOST_BINS) {
    const size = `${counted(sum(lengths), 'step')} of ${counted(units.length, 'unit')}`;
    throw new InputError(`Bins of ${binSize} s would make ${size}, over the limit of 2^30 values. Raise binSize.`);
  }

  const used = sorted.map((times) => new Uint8Array(times.length));
  const trials = windows.map(({ start, id, labels }, i) => {
    const values = new Matrix(lengths[i], units.length);
    sorted.forEach((times, unit) => {
      for (let at = firstFrom(times, start - binSize); at < times.length; at++) {
        const bin = binOf(times[at], start, binSize);
        if (bin >= values.rows) break;
        if (bin < 0) continue;
        values.data[bin * units.length + unit]++;
        used[unit][at] = 1;
      }
    });
    return { values, id, labels, start: options.trials ? 0 : start };
  });
  const outside = sum(used.map((flags) => flags.length - sum(flags)));
  const notices = outside > 0 ? [`${counted(outside, 'spike')} fell outside every trial's whole bins.`] : [];
  return new Dataset(trials, {
    channels: options.channels,
    groups: options.groups,
    source: options.source,
    binSize,
    notices,
  });
}

function firstFrom(sorted: Float64Array, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
