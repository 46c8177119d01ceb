import { InputError } from '../errors.js';
import { Matrix } from '../linalg/matrix.js';
import { range } from '../linalg/products.js';
import { counted, listed } from '../text.js';
import { type Summary, summarize } from './summary.js';
import { type Transform, rebinTrial, splitTrial, transformTrial } from './transforms.js';

export type Label = string | number;

/** Time by channel, with NaN or null for a missing value. A flat list is one channel. */
export type Values = Matrix | readonly ArrayLike<number | null>[] | ArrayLike<number | null>;

export interface TrialInit {
  values: Values;
  /** Time by input. The input of a step acts on the move into that step. */
  inputs?: Values;
  /** Sample times in seconds, for irregular sampling. */
  times?: ArrayLike<number>;
  /** The time of the first step. Default 0. */
  start?: number;
  /** Default: the trial's position, counting from 1. */
  id?: Label;
  /** What describes the whole trial, such as its condition. */
  labels?: Readonly<Record<string, Label>>;
}

export interface Trial {
  readonly values: Matrix;
  readonly inputs?: Matrix;
  readonly times?: Float64Array;
  readonly start: number;
  readonly id: Label;
  readonly labels: Readonly<Record<string, Label>>;
}

export interface DatasetOptions {
  /** Channel names. Default: ch1, ch2, ... */
  channels?: readonly string[];
  inputNames?: readonly string[];
  /** Named sets of channels, such as brain areas. */
  groups?: Readonly<Record<string, readonly string[]>>;
  /** Seconds from one step to the next. Without it, and without sample times, time counts in steps. */
  binSize?: number;
  /** The transform that the values have already been through. */
  transform?: Transform;
  /** Where the data came from, with any credit and licence. */
  source?: string;
  /** What was assumed or dropped on the way here. */
  notices?: readonly string[];
}

export interface Selection {
  /** The channels to keep, in this order. */
  channels?: readonly string[];
  /** Channels to drop. */
  exclude?: readonly string[];
  /** The trials to keep: positions counting from 0, or a test. */
  trials?: readonly number[] | ((trial: Trial, index: number) => boolean);
}

export const defaultChannelNames = (count: number): string[] => range(count).map((i) => `ch${i + 1}`);

/**
 * A recording: trials of any lengths, each time by channel, with NaN for what is missing.
 * Methods return new data sets. A `Matrix` is used without a copy, so do not change it afterwards.
 */
export class Dataset {
  readonly trials: readonly Trial[];
  /** The channel names. */
  readonly channels: readonly string[];
  readonly inputNames: readonly string[];
  readonly groups: Readonly<Record<string, readonly string[]>>;
  /** Seconds from one step to the next, if known. */
  readonly binSize: number | undefined;
  /** The transform that the values have been through. */
  readonly transform: Transform | undefined;
  readonly source: string | undefined;
  /** What was assumed or dropped on the way here. */
  readonly notices: readonly string[];
  #summary: Summary | undefined;

  constructor(trials: readonly TrialInit[], options: DatasetOptions = {}) {
    if (!Array.isArray(trials) || trials.length === 0)
      throw new InputError('A data set needs a list of at least one trial.');
    this.trials = (trials as readonly TrialInit[]).map(toTrial);
    const [first] = this.trials;
    this.channels = [...(options.channels ?? defaultChannelNames(first.values.columns))];
    this.inputNames = [...(options.inputNames ?? range(first.inputs?.columns ?? 0).map((i) => `input${i + 1}`))];
    this.groups = options.groups ?? {};
    this.binSize = options.binSize;
    this.transform = options.transform;
    this.source = options.source;
    this.notices = options.notices ?? [];
    this.#validate();
  }

  /** Means, spreads and gaps of each channel. */
  get summary(): Summary {
    return (this.#summary ??= summarize(this.trials, this.channels));
  }

  /** One trial from its values: `Dataset.from([[1, 2]])` is one step of two channels. */
  static from(values: Values, options: DatasetOptions & Pick<TrialInit, 'inputs' | 'times'> = {}): Dataset {
    return new Dataset([{ values, inputs: options.inputs, times: options.times }], options);
  }

  /** The number of steps in each trial. */
  get lengths(): number[] {
    return this.trials.map((trial) => trial.values.rows);
  }

  /** Whether samples come at uneven times. */
  get irregular(): boolean {
    return this.trials[0].times !== undefined;
  }

  /** The time of each step of one trial: seconds, or steps when there is no time axis. */
  times(trial: number): Float64Array {
    const { times, start, values } = this.trials[trial];
    return times ?? new Float64Array(values.rows).map((_, step) => start + step * (this.binSize ?? 1));
  }

  /** A data set like this one, with other trials or options. */
  with(trials: readonly TrialInit[], changes: DatasetOptions = {}): Dataset {
    const { channels, inputNames, groups, binSize, transform, source, notices } = this;
    return new Dataset(trials, { channels, inputNames, groups, binSize, transform, source, notices, ...changes });
  }

  /** The positions of named channels. */
  channelIndices(names: readonly string[]): number[] {
    const positions = new Map(this.channels.map((name, i) => [name, i]));
    return names.map((name) => {
      const position = positions.get(name);
      if (position !== undefined) return position;
      throw new InputError(`There is no channel ${JSON.stringify(name)}. The channels are ${listed(this.channels)}.`);
    });
  }

  /** Keeps some channels or trials. */
  select({ channels = this.channels, exclude = [], trials = () => true }: Selection): Dataset {
    const dropped = new Set(this.channelIndices(exclude));
    const columns = this.channelIndices(channels).filter((i) => !dropped.has(i));
    const names = columns.map((i) => this.channels[i]);
    const kept = typeof trials === 'function' ? this.trials.filter(trials) : trials.map((i) => this.trial(i));
    const unchanged = columns.length === this.channels.length && columns.every((column, i) => column === i);
    const groups = Object.entries(this.groups).map(
      ([group, members]) => [group, members.filter((name) => names.includes(name))] as const,
    );
    return this.with(
      unchanged ? kept : kept.map((trial) => ({ ...trial, values: trial.values.pick(undefined, columns) })),
      { channels: names, groups: Object.fromEntries(groups.filter(([, members]) => members.length > 0)) },
    );
  }

  /** Cuts each trial into pieces of at most `steps` steps, as equal as can be. The pieces of trial 3 are 3.1, 3.2, ... */
  cut(steps: number): Dataset {
    if (!Number.isInteger(steps) || steps < 1)
      throw new InputError(`cut takes a whole number of steps, 1 or more, not ${steps}.`);
    if (this.lengths.every((length) => length <= steps)) return this;
    const piecesOf = (trial: Trial): Trial[] =>
      splitTrial(trial, steps, this.binSize).map((piece, i, all) =>
        all.length > 1 ? { ...piece, id: `${trial.id}.${i + 1}` } : piece,
      );
    return this.with(this.trials.flatMap(piecesOf));
  }

  /** The trial at a position, counting from 0. */
  trial(index: number): Trial {
    if (index in this.trials) return this.trials[index];
    throw new InputError(`There is no trial at position ${index}: positions run from 0 to ${this.trials.length - 1}.`);
  }

  /**
   * Merges steps into bins of `binSize` seconds, a whole multiple of the present size. Counts are summed and other
   * values averaged. A last partial bin is dropped.
   */
  rebin(binSize: number, combine: 'sum' | 'mean' = this.summary.counts ? 'sum' : 'mean'): Dataset {
    if (this.binSize === undefined) {
      const reason = this.irregular ? 'is sampled at uneven times' : 'has no time axis. Give sampleRate, in Hz';
      throw new InputError(`Cannot make bins of ${binSize} s: the data ${reason}.`);
    }
    const factor = Math.round(binSize / this.binSize);
    if (!(factor >= 1) || Math.abs(binSize / this.binSize - factor) > 1e-6 * factor) {
      throw new InputError(`binSize ${binSize} s is not a whole multiple of the data's step, ${this.binSize} s.`);
    }
    if (factor === 1) return this.with(this.trials, { binSize });
    if (this.transform) throw new InputError(`Make the bins before the ${this.transform} transform, not after it.`);
    const cut = this.lengths.filter((length) => length % factor !== 0).length;
    const notices = cut > 0 ? [`A last, partial bin was dropped from ${counted(cut, 'trial')}.`] : [];
    const trials = this.trials.map((trial) => rebinTrial(trial, factor, combine));
    return this.with(trials, { binSize, notices: [...this.notices, ...notices] });
  }

  /** Transforms every value. `sqrt` makes the variance of counts roughly independent of their rate. */
  transformed(transform: Transform): Dataset {
    if (this.transform) throw new InputError(`The data has already been through the ${this.transform} transform.`);
    return this.with(
      this.trials.map((trial) => transformTrial(trial, transform, this.channels)),
      { transform },
    );
  }

  /** Sizes, names, means and the number of missing values. */
  describe(): Description {
    return {
      trials: this.trials.length,
      channels: this.channels.length,
      lengths: this.lengths,
      names: [...this.channels],
      means: Array.from(this.summary.means),
      missing: this.summary.missing,
      binSize: this.binSize,
      inputs: [...this.inputNames],
      notices: [...this.notices],
    };
  }

  #validate(): void {
    const { channels, inputNames, binSize } = this;
    if (channels.length === 0) throw new InputError('A data set needs at least one channel.');
    const repeated = channels.toSorted().find((name, i, sorted) => name === sorted[i + 1]);
    if (repeated !== undefined) throw new InputError(`Two channels are named ${JSON.stringify(repeated)}.`);
    if (binSize !== undefined && !(binSize > 0 && Number.isFinite(binSize))) {
      throw new InputError(`binSize must be a positive number of seconds, not ${binSize}.`);
    }
    if (binSize !== undefined && this.irregular) throw new InputError('Give binSize or sample times, not both.');
    for (const members of Object.values(this.groups)) this.channelIndices(members);
    for (const { id, values, inputs, times } of this.trials) {
      const refuse = (problem: string): never => {
        throw new InputError(`Trial ${id} ${problem}.`);
      };
      if (values.rows === 0) refuse('has no steps');
      if (values.columns !== channels.length)
        refuse(`has ${counted(values.columns, 'channel')}, not ${channels.length}`);
      if ((inputs?.columns ?? 0) !== inputNames.length)
        refuse(`has ${counted(inputs?.columns ?? 0, 'input')}, not ${inputNames.length}`);
      if (inputs && inputs.rows !== values.rows)
        refuse(`has ${counted(values.rows, 'step')} but inputs for ${inputs.rows}`);
      const gap = inputs?.data.findIndex((value) => !Number.isFinite(value)) ?? -1;
      if (gap >= 0) {
        const place = `${JSON.stringify(inputNames[gap % inputNames.length])} at step ${Math.floor(gap / inputNames.length) + 1}`;
        refuse(`has no finite value for the input ${place}. Inputs cannot be missing`);
      }
      if ((times !== undefined) !== this.irregular)
        refuse('differs from the first: all trials have sample times, or none');
      if (times && times.length !== values.rows)
        refuse(`has ${counted(values.rows, 'step')} but ${counted(times.length, 'time')}`);
      const disorder = times?.findIndex((time, i) => !Number.isFinite(time) || time <= times[i - 1]) ?? -1;
      if (disorder >= 0) refuse(`has a sample time that does not increase, at step ${disorder + 1}`);
    }
  }
}

export interface Description {
  trials: number;
  channels: number;
  lengths: number[];
  names: string[];
  /** For each channel, over its observed values. */
  means: number[];
  missing: number;
  binSize: number | undefined;
  inputs: string[];
  notices: string[];
}

function toTrial(init: TrialInit, index: number): Trial {
  if (init?.values === undefined || typeof init.values === 'function') {
    throw new InputError(`Trial ${index + 1} must be an object with \`values\`. For a single array, use Dataset.from.`);
  }
  const id = init.id ?? index + 1;
  const times = init.times && Float64Array.from(init.times);
  return {
    id,
    values: toMatrix(init.values, `Trial ${id}`),
    inputs: init.inputs && toMatrix(init.inputs, `The inputs of trial ${id}`),
    times,
    start: times?.[0] ?? init.start ?? 0,
    labels: init.labels ?? {},
  };
}

export function toMatrix(values: Values, owner: string): Matrix {
  if (values instanceof Matrix) return values;
  const isList = (item: unknown): item is ArrayLike<unknown> => Array.isArray(item) || ArrayBuffer.isView(item);
  if (!isList(values)) throw new InputError(`${owner}: expected an array, time by channel, but got ${typeof values}.`);
  const rows = Array.from(values as ArrayLike<unknown>, (row) => (isList(row) ? row : [row]));
  const columns = rows[0]?.length ?? 0;
  const uneven = rows.findIndex((row) => row.length !== columns);
  if (uneven >= 0) {
    throw new InputError(
      `${owner}: step ${uneven + 1} has ${counted(rows[uneven].length, 'value')}, but step 1 has ${columns}.`,
    );
  }
  return Matrix.build(rows.length, columns, (step, column) => {
    const value = rows[step][column] ?? NaN;
    if (typeof value === 'number') return value;
    throw new InputError(
      `${owner}: step ${step + 1}, column ${column + 1} holds a value of type ${typeof value}, not a number.`,
    );
  });
}
