import type { Dataset } from '../data/dataset.js';
import { hashData } from '../data/hash.js';
import { InputError, NumericalError, messageOf } from '../errors.js';
import { sum } from '../linalg/products.js';
import { Random } from '../random/random.js';
import { counted, listed } from '../text.js';
import { version } from '../version.js';
import type { Declaration, Iterate } from './declaration.js';
import { Fit, type StopReason } from './fit.js';
import { host } from './host.js';
import type { FittingOptions } from './options.js';
import { profileOf } from './suitability.js';

export interface Progress {
  /** Counting from 1, within this run. */
  iteration: number;
  /** The run, counting from 1. */
  restart: number;
  objective: number;
  /** Since the fit began. */
  seconds: number;
}

export interface FitControls {
  /** Aborting it ends the fit, which then resolves with the best result so far. */
  signal?: AbortSignal;
  /** Called after each iteration. */
  onProgress?: (progress: Progress) => void;
  /** A fit of the same model to continue from. */
  start?: Fit;
  /** Set to false to hide the live monitor in a notebook. */
  monitor?: boolean;
}

/** Milliseconds of work between turns of the event loop. */
const SLICE = 15;
/** Gains are averaged over this many iterations, since accelerated and stochastic methods advance unevenly. */
const WINDOW = 6;

/** One climb from one start. */
interface Climb {
  objective: number[];
  /** The best finite iterate. */
  best?: Iterate<unknown>;
  ending?: StopReason;
  failure?: string;
}

let latest: FitRun | undefined;

/** The most recent fit, or its best result so far if it was interrupted or is still running. */
export function lastFit(): Fit {
  const fit = latest?.best();
  if (!fit)
    throw new InputError(latest ? 'The last fit ended before it had a result.' : 'Nothing has been fitted yet.');
  return fit;
}

/** Runs a model's generator, and owns convergence, restarts, stopping and the best parameters so far. */
export class FitRun {
  readonly #climbs: Climb[] = [];
  readonly #listeners = new Set<() => void>();
  readonly #began = performance.now();
  readonly #hash: string;
  #ended: number | undefined;
  #stopping = false;
  #result: Fit | undefined;

  constructor(
    readonly declaration: Declaration,
    readonly options: FittingOptions,
    readonly data: Dataset,
    readonly controls: FitControls,
  ) {
    this.#hash = hashData(data);
  }

  get finished(): boolean {
    return this.#ended !== undefined;
  }

  get seconds(): number {
    return ((this.#ended ?? performance.now()) - this.#began) / 1000;
  }

  /** The objective after each iteration, for every run so far. */
  get objectives(): readonly (readonly number[])[] {
    return this.#climbs.map((climb) => climb.objective);
  }

  /** The gain per iteration below which a run has converged. */
  get threshold(): number {
    return this.options.tolerance * sum(this.data.summary.observed);
  }

  /** An estimate that takes the gains to keep shrinking as they have, and every run to be alike. */
  get secondsLeft(): number | undefined {
    const objective = this.objectives.at(-1) ?? [];
    const done = objective.length;
    if (done === 0) return undefined;
    let left = this.options.iterations - done;
    const span = Math.floor(done / 3);
    if (span >= WINDOW && this.threshold > 0) {
      const recent = (objective[done - 1] - objective[done - 1 - span]) / span;
      const earlier = (objective[done - 1 - span] - objective[done - 1 - 2 * span]) / span;
      const needed = (span * Math.log(recent / this.threshold)) / Math.log(earlier / recent);
      if (earlier > recent && needed >= 0) left = Math.min(left, needed);
    }
    left += (this.options.restarts - this.#climbs.length) * (done + left);
    return (left * this.seconds) / sum(this.objectives.map((run) => run.length));
  }

  /** Calls back whenever there is progress to show, and once more at the end. */
  subscribe(listener: () => void): void {
    this.#listeners.add(listener);
  }

  /** Ends the fit after the iteration that is under way. */
  stop(): void {
    this.#stopping = true;
  }

  best(): Fit | undefined {
    return this.finished ? this.#result : this.#assemble(false);
  }

  async run(): Promise<Fit> {
    const interruption = host.interruption();
    // An interrupt may cut the loop below dead, so the result is settled from the outside.
    const interrupted = (): void => {
      this.stop();
      this.#finish(false);
    };
    interruption?.addEventListener('abort', interrupted);
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- lastFit() must outlive this call
    latest = this;
    try {
      host.watch(this);
      for (let restart = 0; restart < this.options.restarts && !this.#stopping; restart++) await this.#climb(restart);
      interruption?.throwIfAborted();
      this.#finish(true);
    } finally {
      this.#finish(false);
      interruption?.removeEventListener('abort', interrupted);
    }
    if (this.#result) return this.#result;
    throw new NumericalError(`${this.declaration.name} could not start: ${this.#climbs[0].failure}`);
  }

  async #climb(restart: number): Promise<void> {
    const { declaration, options, data, controls, threshold } = this;
    const climb: Climb = { objective: [] };
    const { objective } = climb;
    this.#climbs.push(climb);
    const random = new Random(options.seed).fork(restart);
    const start = restart === 0 ? controls.start?.arrays : undefined;
    let rested = performance.now();
    try {
      for (const iterate of declaration.train({ data, options, random, restart, start })) {
        if (!Number.isFinite(iterate.objective)) throw new NumericalError(`The objective became ${iterate.objective}.`);
        const { best } = climb;
        if (best) objective.push(iterate.objective);
        // Among values that differ only by rounding, the later is the better converged.
        if (!best || iterate.objective >= best.objective - 1e-9 * Math.abs(iterate.objective)) {
          climb.best = iterate;
        }
        const iteration = objective.length;
        if (best)
          controls.onProgress?.({
            iteration,
            restart: restart + 1,
            objective: iterate.objective,
            seconds: this.seconds,
          });
        if (performance.now() - rested > SLICE) {
          this.#notify();
          await host.pause();
          rested = performance.now();
        }
        if (controls.signal?.aborted) this.stop();
        const gain = (iterate.objective - objective[iteration - 1 - WINDOW]) / WINDOW;
        if (this.#stopping) climb.ending = 'stopped';
        else if (Math.abs(gain) < threshold) climb.ending = 'converged';
        else if (iteration >= options.iterations) climb.ending = 'iterations';
        if (climb.ending) return;
      }
      climb.ending = 'converged';
    } catch (error) {
      if (!(error instanceof NumericalError)) throw error;
      climb.ending = 'failed';
      climb.failure = error.message;
    }
  }

  #finish(complete: boolean): void {
    if (this.finished) return;
    this.#result = this.#assemble(complete);
    this.#ended = performance.now();
    // An iterate holds on to the algorithm's working copy of the data.
    for (const climb of this.#climbs) climb.best = undefined;
    this.#notify();
    this.#listeners.clear();
  }

  #notify(): void {
    for (const listener of this.#listeners) listener();
  }

  /** `complete` allows a last pass over the data, which an interrupt has no time for. */
  #assemble(complete: boolean): Fit | undefined {
    const { declaration, options, data } = this;
    const reached = this.#climbs.flatMap((climb) => (climb.best ? [{ ...climb, iterate: climb.best }] : []));
    if (reached.length === 0) return undefined;
    const winner = reached.reduce((a, b) => (b.iterate.objective > a.iterate.objective ? b : a));
    const result = winner.iterate.result();
    const stopReason = this.#stopping ? 'stopped' : (winner.ending ?? 'stopped');
    const warnings = [...this.#warnings(stopReason, winner.objective.length), ...result.warnings];
    let { logLikelihood } = result;
    try {
      if (complete) logLikelihood ??= declaration.logLikelihood(result.params, data);
    } catch (error) {
      if (!(error instanceof InputError || error instanceof NumericalError)) throw error;
      warnings.push(`The log-likelihood could not be computed. ${messageOf(error)}`);
    }
    const record = {
      options,
      objective: [...winner.objective],
      restartObjectives: reached.map(({ iterate }) => iterate.objective),
      logLikelihood,
      stopReason,
      warnings,
      seconds: this.seconds,
      provenance: { version, seed: options.seed, data: { ...profileOf(data), hash: this.#hash } },
    };
    return new Fit(declaration, result.params, record, data);
  }

  #warnings(stopReason: StopReason, iterations: number): string[] {
    const { declaration, options, data } = this;
    const warnings: string[] = [];
    const done = counted(iterations, 'iteration');
    if (stopReason === 'stopped') warnings.push(`Stopped after ${done}. These are the best parameters so far.`);
    if (stopReason === 'iterations' && options.tolerance > 0) {
      warnings.push(`Not converged after ${done}. Raise \`iterations\`, or continue with fit(data, { start: fit }).`);
    }
    this.#climbs.forEach(({ failure, objective }, restart) => {
      const place = `iteration ${objective.length + 1}${options.restarts > 1 ? ` of run ${restart + 1}` : ''}`;
      if (failure) warnings.push(`Failed at ${place}: ${failure} The last good parameters are kept.`);
    });
    if (data.inputNames.length > 0 && !declaration.accepts.inputs) {
      warnings.push(`${declaration.name} does not use inputs, so it ignored ${listed(data.inputNames)}.`);
    }
    return warnings;
  }
}
