import type { Fit } from '../../engines/core/fit.js';
import type { Dataset } from '../../engines/data/dataset.js';
import type { Figure, Panel, View } from '../figure/figure.js';
import { heatMap, series, traces } from '../figure/kit.js';
import { extent } from '../figure/scales.js';
import { LatentPanels, backdropTrials } from './latents.js';
import { ENDINGS, objectivePanel } from './monitor.js';
import { predictionRow } from './prediction.js';
import { colouring, conditionLabels, liveliestChannel, picker, trialPicker } from './trials.js';
import { many, nats, timeSpan } from './words.js';

/** Longer trials are explored in pieces, so that each change of view is quick. */
const LONGEST_SHOWN = 1000;

const numbered = (count: number): string[] => Array.from({ length: count }, (_, j) => String(j + 1));

function heading(fit: Fit): Pick<Figure, 'title' | 'facts' | 'warnings'> {
  const { latents, channels } = fit.shape;
  const transform = fit.provenance.data?.transform;
  const facts = [
    fit.stopReason === 'given'
      ? ENDINGS.given
      : `${ENDINGS[fit.stopReason]} after ${many(fit.objective.length, 'iteration')}, ${timeSpan(fit.seconds)}`,
    fit.logLikelihood !== undefined &&
      `log-likelihood ${nats(fit.logLikelihood)} (${fit.declaration.scoreKind}${transform ? `, after ${transform}` : ''})`,
  ];
  return {
    title: `${fit.model}: ${many(latents, 'latent')}, ${many(channels, 'channel')}`,
    facts: facts.filter((fact) => typeof fact === 'string'),
    warnings: [...fit.warnings],
  };
}

function parameterPanels(
  fit: Fit,
  orthonormal: boolean,
  channels: readonly string[],
  binSize: number | undefined,
): Panel[] {
  const panels: Panel[] = [];
  if (fit.declaration.loadings) {
    const loadings = fit.loadings({ orthonormal });
    const x = { label: orthonormal ? 'Dimension' : 'Latent', names: numbered(loadings.columns) };
    const y = { label: 'Channel', names: [...channels] };
    panels.push(
      heatMap(orthonormal ? 'Orthonormal loadings' : 'Loadings', loadings, {
        x,
        y,
        scale: 'diverging',
        unit: 'Weight',
      }),
    );
  }
  const timescales = fit.declaration.timescales?.(fit.arrays, binSize ?? 1);
  if (timescales) {
    const { title, item, values } = timescales;
    const factor = binSize !== undefined && extent([values])[1] < 10 ? 1000 : 1;
    const unit = factor > 1 ? 'ms' : binSize !== undefined ? 's' : fit.provenance.data ? 'steps' : 'seconds or steps';
    const bars = series(
      values.map((_, j) => j),
      values.map((value) => value * factor),
      { style: 'bars', colour: 0 },
    );
    const note = values.every(Number.isFinite) ? '' : ' (no bar: it grows)';
    panels.push(
      traces(title, { label: item + note, names: numbered(values.length) }, { label: `Time (${unit})` }, [bars]),
    );
  }
  return panels;
}

/** A fit with no data at hand: its parameters and how it got there. */
function parametersView(fit: Fit): View {
  const trained = fit.provenance.data;
  const panels = parameterPanels(fit, false, trained?.channels ?? numbered(fit.shape.channels), trained?.binSize);
  if (fit.objective.length > 0) panels.push(objectivePanel([fit.objective], fit.declaration.objective.name));
  const { facts, ...rest } = heading(fit);
  const figure = {
    ...rest,
    facts: [...facts, 'explore(fit, data) shows its trajectories'],
    legend: [],
    rows: [{ height: 300, panels }],
  };
  return { controls: [], draw: () => figure };
}

/** The fit explorer: trajectories in space and time, parameters, and the prediction over the data. */
export function fitView(fit: Fit, given: Dataset | undefined = fit.data): View {
  if (!given) return parametersView(fit);
  const whole = fit.conform(given);
  const data = whole.cut(LONGEST_SHOWN);
  const labels = conditionLabels(data);
  const backdrop = backdropTrials(data.lengths);
  const rotates = fit.declaration.loadings !== undefined && fit.shape.latents <= fit.shape.channels;
  return {
    controls: [
      ...trialPicker(data),
      ...picker('label', 'Colour by', labels),
      ...picker('channel', 'Channel', data.channels),
      ...picker('coordinates', 'Coordinates', rotates ? ['Orthonormal', "The model's own"] : []),
    ],
    defaults: { channel: liveliestChannel(whole) },
    draw({ trial = 0, label = 0, channel = 0, coordinates = 0 }) {
      const orthonormal = rotates && coordinates === 0;
      const shown = [trial, ...backdrop.filter((other) => other !== trial)];
      const posterior = fit.inferNow(data.select({ trials: shown }), { orthonormal });
      const prediction = fit.predictNow(data.select({ trials: [trial] }), {});
      const { colourOf, legend } = colouring(data, labels[label]);
      const latents = new LatentPanels(
        posterior,
        0,
        shown.map((_, i) => i),
        colourOf,
      );
      const space = latents.inSpace();
      const parameters = parameterPanels(fit, orthonormal, data.channels, data.binSize);
      const { facts, ...rest } = heading(fit);
      return {
        ...rest,
        facts:
          data === whole
            ? facts
            : [...facts, `shown in pieces of up to ${LONGEST_SHOWN} steps, each inferred by itself`],
        legend: [
          latents.describe(),
          ...(legend.length === 0 && shown.length > 1 ? [{ name: 'other trials', colour: 0 }] : legend),
        ],
        rows: [
          {
            height: 360,
            panels: [...space, ...parameters],
            widths: [...space.map(() => 1.6), ...parameters.map(({ kind }) => (kind === 'heat-map' ? 1.15 : 0.85))],
          },
          ...latents.inTime(),
          predictionRow(data, trial, prediction.trials[0], channel),
        ],
      };
    },
  };
}
