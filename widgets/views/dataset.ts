import type { Dataset } from '../../engines/data/dataset.js';
import type { Panel, View } from '../figure/figure.js';
import { heatMap, raster, series, traces } from '../figure/kit.js';
import { extent } from '../figure/scales.js';
import { channelBars, channelByTime, mapAxes, picker, timeAxis, trialPicker } from './trials.js';
import { amount, many, timeSpan, valueLabel } from './words.js';

/** More traces than this do not fit one above the other. */
const MOST_TRACES = 16;

function facts(data: Dataset): string[] {
  const { missing, steps, infinite } = data.summary;
  const [shortest, longest] = extent([data.lengths]);
  const groups = Object.entries(data.groups).map(([name, members]) => `${name} (${members.length})`);
  return [
    `${shortest === longest ? '' : `${amount(shortest)} to `}${many(longest, 'step')}${data.trials.length > 1 ? ' a trial' : ''}`,
    data.binSize ? `${timeSpan(data.binSize)} a step` : data.irregular ? 'uneven sample times' : 'no time axis',
    missing > 0
      ? `${many(missing, 'missing value')} (${amount((100 * missing) / (steps * data.channels.length), 2)}%)`
      : 'no missing values',
    infinite && `infinite at ${infinite}`,
    data.transform && `${data.transform} transform`,
    data.inputNames.length > 0 && `inputs: ${data.inputNames.join(', ')}`,
    groups.length > 0 && `groups: ${groups.join(', ')}`,
    data.source,
  ].filter((fact) => typeof fact === 'string');
}

/** Each channel on a line of its own, scaled to fill it. */
function stackedTraces(data: Dataset, trial: number, title: string): Panel {
  const { axis, times } = timeAxis(data);
  const names = data.channels.slice(0, MOST_TRACES);
  const x = times(trial);
  const lines = names.map((_, channel) => {
    const values = data.trials[trial].values.column(channel);
    const [low, high] = extent([values]);
    const level = names.length - 1 - channel;
    return series(
      x,
      names.length === 1
        ? values
        : values.map((value) => level + (0.9 * (value - (low + high) / 2)) / (high - low || 1)),
      { colour: 0 },
    );
  });
  if (names.length === 1) return traces(title, axis, { label: names[0] }, lines);
  const cut = names.length < data.channels.length ? `, first ${names.length} channels` : '';
  return traces(
    `${title}${cut}, each scaled to its range`,
    axis,
    { label: 'Channel', names: names.toReversed(), range: [-0.6, names.length - 0.4] },
    lines,
  );
}

/** A recording, one trial at a time: a raster of counts, or traces. */
export function datasetView(data: Dataset): View {
  const spikes = data.summary.counts || data.transform !== undefined;
  const mapFirst = data.channels.length > (spikes ? 3 : MOST_TRACES);
  const { means, variances } = data.summary;
  const rate = data.summary.counts && data.binSize;
  const overview = channelBars(
    data,
    'All trials',
    rate ? 'Mean rate (Hz)' : spikes ? 'Mean' : 'Standard deviation',
    spikes ? means.map((mean) => mean / (rate || 1)) : variances.map(Math.sqrt),
  );
  const map = spikes ? 'Raster' : 'Heat map';
  return {
    controls: [...trialPicker(data), ...picker('style', 'Show', [map, 'Traces'])],
    defaults: { style: mapFirst ? 0 : 1 },
    draw({ trial = 0, style }) {
      const shown = data.trials[trial];
      const title = `Trial ${shown.id}`;
      const main =
        style === 1
          ? stackedTraces(data, trial, title)
          : (spikes ? raster : heatMap)(title, channelByTime(shown.values), {
              ...mapAxes(data, shown),
              unit: valueLabel(data),
            });
      const several = data.channels.length > 1;
      return {
        title: `Dataset: ${many(data.trials.length, 'trial')}, ${many(data.channels.length, 'channel')}`,
        facts: facts(data),
        warnings: [...data.notices],
        legend: [],
        rows: [
          { height: several ? 330 : 240, panels: several ? [main, overview] : [main], widths: several ? [5, 2] : [1] },
        ],
      };
    },
  };
}
