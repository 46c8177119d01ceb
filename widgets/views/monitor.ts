import type { FitRun } from '../../engines/core/driver.js';
import type { StopReason } from '../../engines/core/fit.js';
import type { Control, Figure, TracesPanel } from '../figure/figure.js';
import { series, traces } from '../figure/kit.js';
import { amount, capitalized, many, nats, timeSpan } from './words.js';

export const stopButton: Control = { kind: 'button', id: 'stop', label: 'Stop' };

export const ENDINGS: Record<StopReason, string> = {
  converged: 'converged',
  iterations: 'reached its limit',
  stopped: 'stopped',
  failed: 'failed',
  given: 'given parameters',
};

const ITERATION = { label: 'Iteration', whole: true };
/** The stretch over which gains are averaged for display. */
const SMOOTHING = 6;

export function objectivePanel(runs: readonly (readonly number[])[], name: string): TracesPanel {
  const lines = runs.map((run, colour) =>
    series(
      run.map((_, i) => i + 1),
      run,
      { colour },
    ),
  );
  return traces(capitalized(name), ITERATION, { label: 'Nats' }, lines);
}

/** The objective soon looks flat. Its gain, on a log scale, shows how far there is to go. */
function gainPanel({ objectives, threshold }: FitRun): TracesPanel {
  const lines = objectives.map((run, colour) => {
    const gains = run
      .slice(1)
      .map((value, i) => Math.log10((value - run[Math.max(0, i + 1 - SMOOTHING)]) / Math.min(i + 1, SMOOTHING)));
    return series(
      gains.map((_, i) => i + 2),
      gains,
      { colour },
    );
  });
  const longest = Math.max(3, ...objectives.map((run) => run.length));
  const target =
    threshold > 0 ? [series([1, longest], [threshold, threshold].map(Math.log10), { style: 'faint' })] : [];
  return traces(
    `Gain per iteration${threshold > 0 ? ', and where the fit ends' : ''}`,
    ITERATION,
    { label: 'log₁₀ nats' },
    [...lines, ...target],
  );
}

/** A fit as it runs, and as it ended. */
export function monitorFigure(run: FitRun): Figure {
  const { declaration, options, objectives, finished, seconds, secondsLeft } = run;
  const current = objectives.at(-1) ?? [];
  const fit = finished ? run.best() : undefined;
  const objective = (fit?.objective ?? current).at(-1);
  const facts = [
    options.restarts > 1 &&
      (finished ? `best of ${many(objectives.length, 'run')}` : `run ${objectives.length} of ${options.restarts}`),
    finished
      ? many((fit?.objective ?? current).length, 'iteration')
      : `iteration ${amount(current.length)} of at most ${amount(options.iterations)}`,
    objective !== undefined && `${declaration.objective.name} ${nats(objective)}`,
    finished
      ? timeSpan(seconds)
      : secondsLeft === undefined
        ? 'starting'
        : `about ${timeSpan(Math.ceil(secondsLeft), 2)} left`,
  ];
  const rows =
    finished && !fit
      ? []
      : [{ height: 190, panels: [objectivePanel(objectives, declaration.objective.name), gainPanel(run)] }];
  return {
    title: finished
      ? `${declaration.name}: ${fit ? ENDINGS[fit.stopReason] : 'no result'}`
      : `Fitting ${declaration.name}`,
    facts: facts.filter((fact) => typeof fact === 'string'),
    warnings: [...(fit?.warnings ?? [])],
    legend:
      objectives.length > 1 && objectives.length <= 8
        ? objectives.map((_, colour) => ({ name: `run ${colour + 1}`, colour }))
        : [],
    rows,
    progress: finished ? undefined : secondsLeft === undefined ? 0 : seconds / (seconds + secondsLeft),
  };
}
