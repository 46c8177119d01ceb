import type { Posterior } from '../../engines/core/results.js';
import type { Trial } from '../../engines/data/dataset.js';
import type { Panel, Row, Series, View } from '../figure/figure.js';
import { paths, series, traces, trajectories } from '../figure/kit.js';
import { colouring, conditionLabels, picker, timeAxis, trialPicker } from './trials.js';
import { many, nats } from './words.js';

const MOST_LATENTS = 12;
/** The budget for the faint trials behind the chosen one. */
const [MOST_TRIALS, MOST_STEPS] = [60, 3000];

/** Evenly spread trials that fit the budget. */
export function backdropTrials(lengths: number[]): number[] {
  const steps = lengths.reduce((a, b) => a + b);
  const count = Math.min(lengths.length, MOST_TRIALS, Math.floor((MOST_STEPS * lengths.length) / steps));
  // Steps of the golden ratio never fall in with a repeating order of conditions.
  const spread = Array.from({ length: count }, (_, i) =>
    count === lengths.length ? i : Math.floor(((i * 0.6180339887) % 1) * lengths.length),
  );
  return [...new Set(spread)].filter((trial) => lengths[trial] <= MOST_STEPS).sort((a, b) => a - b);
}

/** The latents of one trial, in front of others that are coloured by condition. */
export class LatentPanels {
  readonly #count: number;
  readonly #noun: string;

  constructor(
    private readonly posterior: Posterior,
    private readonly chosen: number,
    private readonly backdrop: number[],
    private readonly colourOf: (trial: Trial) => number,
  ) {
    this.#count = posterior.trials[chosen].mean.columns;
    this.#noun = posterior.orthonormal ? 'Dimension' : 'Latent';
  }

  /** The first three latents against each other, or the first two. */
  inSpace(): Panel[] {
    if (this.#count < 2) return [];
    const shown = this.#count > 2 ? [0, 1, 2] : [0, 1];
    const axes = shown.map((j) => ({ label: `${this.#noun} ${j + 1}` }));
    const pathOf = (trial: number): Float64Array[] => {
      const { mean } = this.posterior.trials[trial];
      return shown.map((j) => mean.rowRange(0, Math.min(mean.rows, MOST_STEPS)).column(j));
    };
    const path = pathOf(this.chosen);
    const all = [
      ...this.#faint(pathOf),
      paths([path], 'line'),
      paths([path.map((values) => values.slice(0, 1))], 'points'),
    ];
    const title = `Trajectories${path[0].length < this.posterior.trials[this.chosen].mean.rows ? `, first ${MOST_STEPS} steps` : ''}; the dot marks the start`;
    return [shown.length === 3 ? trajectories(title, axes, all) : traces(title, axes[0], axes[1], all)];
  }

  /** One small panel for each latent. */
  inTime(): Row[] {
    const { posterior, chosen } = this;
    const { axis, times } = timeAxis(posterior.data);
    const { mean, covariance } = posterior.trials[chosen];
    const variances = covariance.diagonals();
    const aligned = this.backdrop.every(
      (trial) =>
        posterior.data.trials[trial].start <= (posterior.data.times(chosen).at(-1) ?? 0) &&
        posterior.data.trials[chosen].start <= (posterior.data.times(trial).at(-1) ?? 0),
    );
    const panels = Array.from({ length: Math.min(this.#count, MOST_LATENTS) }, (_, j) => {
      const others = aligned ? this.#faint((trial) => [times(trial), posterior.trials[trial].mean.column(j)]) : [];
      return traces(`${this.#noun} ${j + 1}`, axis, { label: '' }, [
        ...others,
        series(times(chosen), mean.column(j), { variance: variances.column(j) }),
      ]);
    });
    const across =
      mean.rows > 300 ? Math.min(2, panels.length) : Math.ceil(panels.length / Math.ceil(panels.length / 4));
    return Array.from({ length: Math.ceil(panels.length / across) }, (_, row) => ({
      height: 170,
      panels: panels.slice(row * across, (row + 1) * across),
      widths: new Array<number>(across).fill(1),
    }));
  }

  /** The legend's entry for the chosen trial. */
  describe(): { name: string } {
    const cut = this.#count > MOST_LATENTS ? `; first ${MOST_LATENTS} latents` : '';
    return { name: `trial ${this.posterior.data.trials[this.chosen].id}, with 95% band${cut}` };
  }

  #faint(pathOf: (trial: number) => Float64Array[]): Series[] {
    const byColour = new Map<number, Float64Array[][]>();
    for (const trial of this.backdrop.filter((trial) => trial !== this.chosen)) {
      const colour = this.colourOf(this.posterior.data.trials[trial]);
      byColour.set(colour, [...(byColour.get(colour) ?? []), pathOf(trial)]);
    }
    return [...byColour].map(([colour, all]) => paths(all, 'faint', colour));
  }
}

export function posteriorView(posterior: Posterior): View {
  const { data } = posterior;
  const labels = conditionLabels(data);
  return {
    controls: [...trialPicker(data), ...picker('label', 'Colour by', labels)],
    draw({ trial = 0, label = 0 }) {
      const { colourOf, legend } = colouring(data, labels[label]);
      const latents = new LatentPanels(posterior, trial, backdropTrials(data.lengths), colourOf);
      const space = latents.inSpace();
      return {
        title: `Posterior: ${many(posterior.trials[0].mean.columns, 'latent')}, ${many(data.trials.length, 'trial')}`,
        facts: [`log-likelihood ${nats(posterior.logLikelihood)}`],
        warnings: [],
        legend: [latents.describe(), ...legend],
        rows: [...latents.inTime(), ...(space.length > 0 ? [{ height: 340, panels: space, widths: [1, 1] }] : [])],
      };
    },
  };
}
