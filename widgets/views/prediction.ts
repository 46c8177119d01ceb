import type { PredictedTrial } from '../../engines/core/declaration.js';
import type { Forecast, Prediction } from '../../engines/core/results.js';
import type { Dataset } from '../../engines/data/dataset.js';
import type { Row, View } from '../figure/figure.js';
import { heatMap, series, traces } from '../figure/kit.js';
import { channelBars, channelByTime, liveliestChannel, mapAxes, picker, timeAxis, trialPicker } from './trials.js';
import { amount, many, valueLabel } from './words.js';

const SOURCES = { all: 'all the data', 'other-channels': 'the other channels', past: 'the past' };

/** One trial's data beside its prediction, and one channel's prediction over its data. */
export function predictionRow(data: Dataset, trial: number, predicted: PredictedTrial, channel: number): Row {
  const shown = data.trials[trial];
  const { axis, times } = timeAxis(data);
  const single = traces(`${data.channels[channel]}: data, prediction and 95% band`, axis, { label: valueLabel(data) }, [
    series(times(trial), predicted.mean.column(channel), { colour: 0, variance: predicted.variance.column(channel) }),
    series(times(trial), shown.values.column(channel), { style: shown.values.rows > 300 ? 'faint' : 'points' }),
  ]);
  if (data.channels.length === 1) return { height: 240, panels: [single] };
  const options = { ...mapAxes(data, shown), unit: valueLabel(data) };
  const observed = heatMap(`Data, trial ${shown.id}`, channelByTime(shown.values), options);
  return {
    height: 240,
    panels: [observed, heatMap('Prediction', channelByTime(predicted.mean), options), single],
  };
}

export function predictionView(prediction: Prediction): View {
  const { data, given, heldOut, rSquared, rSquaredByChannel } = prediction;
  const byChannel = channelBars(data, 'Variance predicted, over all trials', 'R²', rSquaredByChannel);
  return {
    controls: [...trialPicker(data), ...picker('channel', 'Channel', data.channels)],
    defaults: { channel: heldOut.length > 0 ? data.channels.indexOf(heldOut[0]) : liveliestChannel(data) },
    draw: ({ trial = 0, channel = 0 }) => ({
      title: `Prediction from ${heldOut.length > 0 && given === 'all' ? 'the channels not held out' : SOURCES[given]}`,
      facts: [`R² ${amount(rSquared)}${heldOut.length > 0 ? ` on ${many(heldOut.length, 'held-out channel')}` : ''}`],
      warnings: [],
      legend: [],
      rows: [
        predictionRow(data, trial, prediction.trials[trial], channel),
        ...(data.channels.length > 1 ? [{ height: 160, panels: [byChannel] }] : []),
      ],
    }),
  };
}

export function forecastView({ data, trials }: Forecast): View {
  const steps = trials[0].mean.rows;
  const { axis, factor, times } = timeAxis(data);
  return {
    controls: [...trialPicker(data), ...picker('channel', 'Channel', data.channels)],
    defaults: { channel: liveliestChannel(data) },
    draw({ trial = 0, channel = 0 }) {
      const recent = Math.max(100, 4 * steps);
      const past = times(trial).slice(-recent);
      const { mean, variance } = trials[trial];
      const ahead = mean.column(channel).map((_, i) => past[past.length - 1] + (i + 1) * (data.binSize ?? 1) * factor);
      const panel = traces(
        `${data.channels[channel]}, trial ${data.trials[trial].id}`,
        axis,
        { label: valueLabel(data) },
        [
          series(past, data.trials[trial].values.column(channel).slice(-recent)),
          series(ahead, mean.column(channel), { colour: 0, variance: variance.column(channel) }),
        ],
      );
      const legend = [{ name: 'data' }, { name: 'forecast, with 95% band', colour: 0 }];
      return {
        title: `Forecast of ${many(steps, 'step')}`,
        facts: [],
        warnings: [],
        legend,
        rows: [{ height: 250, panels: [panel] }],
      };
    },
  };
}
