import type { Dataset, Trial } from '../../engines/data/dataset.js';
import type { Axis, Control, Figure, Panel } from '../figure/figure.js';
import { type Grid, type HeatMapOptions, series, traces } from '../figure/kit.js';
import { extent, shortened } from '../figure/scales.js';

/** The palette's size: a label with more values cannot colour trials. */
const MOST_CONDITIONS = 8;
const MOST_OPTIONS = 5000;

/** Milliseconds for trials of a few seconds, seconds for longer ones, and steps where there is no time axis. */
export function timeAxis(data: Dataset): { axis: Axis; factor: number; times(trial: number): Float64Array } {
  const timed = data.binSize !== undefined || data.irregular;
  const ends = data.trials.flatMap(({ start, times, values }) => [
    start,
    times?.at(-1) ?? start + values.rows * (data.binSize ?? 1),
  ]);
  const factor = timed && Math.max(...extent([ends]).map(Math.abs)) <= 3 ? 1000 : 1;
  return {
    axis: timed ? { label: factor === 1 ? 'Time (s)' : 'Time (ms)' } : { label: 'Step', whole: true },
    factor,
    times: (trial) => data.times(trial).map((time) => time * factor),
  };
}

/** The axes of a map of one trial, channel by time. Uneven times are shown by sample number. */
export function mapAxes(data: Dataset, trial: Trial): HeatMapOptions {
  const y = { label: 'Channel', names: [...data.channels] };
  if (data.irregular) return { x: { label: 'Sample', whole: true }, y, start: 1 };
  const { axis, factor } = timeAxis(data);
  return { x: axis, y, start: trial.start * factor, step: (data.binSize ?? 1) * factor };
}

export function channelByTime(values: Grid): Grid {
  return { rows: values.columns, columns: values.rows, get: (channel, step) => values.get(step, channel) };
}

/** One bar for each channel, named where there is room. */
export function channelBars({ channels }: Dataset, title: string, label: string, values: ArrayLike<number>): Panel {
  const named = channels.join().length <= 30;
  const x = named ? { label: 'Channel', names: [...channels] } : { label: 'Channel number', whole: true };
  return traces(title, x, { label }, [
    series(
      channels.map((_, i) => (named ? i : i + 1)),
      values,
      { style: 'bars', colour: 0 },
    ),
  ]);
}

/** The labels that sort the trials into a few conditions. */
export function conditionLabels({ trials }: Dataset): string[] {
  return [...new Set(trials.flatMap((trial) => Object.keys(trial.labels)))].filter((label) => {
    const { size } = new Set(trials.map((trial) => trial.labels[label]));
    return size > 1 && size <= MOST_CONDITIONS && size < trials.length;
  });
}

export function colouring(
  { trials }: Dataset,
  label: string | undefined,
): { colourOf(trial: Trial): number; legend: Figure['legend'] } {
  if (label === undefined) return { colourOf: () => 0, legend: [] };
  const conditionOf = (trial: Trial): string => String(trial.labels[label] ?? 'none');
  const conditions = [...new Set(trials.map(conditionOf))].sort(
    (a, b) => Number(a) - Number(b) || a.localeCompare(b, 'en', { numeric: true }),
  );
  return {
    colourOf: (trial) => conditions.indexOf(conditionOf(trial)),
    legend: conditions.map((condition, colour) => ({ name: `${label} ${condition}`, colour })),
  };
}

/** A select, or nothing where there is no choice to make. */
export function picker(id: string, label: string, options: readonly string[]): Control[] {
  return options.length > 1
    ? [{ kind: 'select', id, label, options: options.slice(0, MOST_OPTIONS).map((option) => shortened(option, 60)) }]
    : [];
}

export function trialPicker(data: Dataset): Control[] {
  const [label] = conditionLabels(data);
  return picker(
    'trial',
    'Trial',
    data.trials.map(({ id, labels }) => (label in labels ? `${id} (${labels[label]})` : String(id))),
  );
}

/** The channel that varies most: a silent one makes a poor first picture. */
export function liveliestChannel({ summary: { variances } }: Dataset): number {
  return variances.reduce((best, variance, i) => (variance > (variances[best] || 0) ? i : best), 0);
}
