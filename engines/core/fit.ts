import { z } from 'zod';
import { Dataset, type Values, toMatrix } from '../data/dataset.js';
import { InputError } from '../errors.js';
import { singularValues } from '../linalg/factor.js';
import { Matrix, MatrixSeries } from '../linalg/matrix.js';
import { multiply, range, sandwich, stackRows, sum } from '../linalg/products.js';
import { Random } from '../random/random.js';
import { counted } from '../text.js';
import type { Declaration, Given, LatentTrial, Shape } from './declaration.js';
import { parse } from './options.js';
import { type Plain, toPlain } from './params.js';
import { Forecast, Posterior, Prediction, type Score } from './results.js';
import { type DataProfile, conform } from './suitability.js';

/** Why a fit ended. `given` marks one that was built from parameters. */
export const stopReasons = ['converged', 'iterations', 'stopped', 'failed', 'given'] as const;
export type StopReason = (typeof stopReasons)[number];

export interface Provenance {
  /** The release of Latentbook that made the fit. */
  version: string;
  seed: number;
  /** The training data's shape and fingerprint. */
  data?: DataProfile & { hash: string };
}

/** Everything that a fit stores beside its parameters. */
export interface FitRecord {
  options: Readonly<Record<string, unknown>>;
  objective: readonly number[];
  restartObjectives: readonly number[];
  logLikelihood: number | undefined;
  stopReason: StopReason;
  warnings: readonly string[];
  seconds: number;
  provenance: Provenance;
}

export interface InferOptions {
  /** How to infer, where the model has a choice. `lds` has `smoother` and `filter`. */
  method?: string;
  /** Rotate and scale the latents so that their loadings are orthonormal, strongest first. */
  orthonormal?: boolean;
}

export interface PredictOptions {
  /** `all` reconstructs, `other-channels` leaves each channel out in turn, and `past` looks one step ahead. */
  given?: Given;
  /** Channels to hide all at once, and predict from the rest. */
  heldOut?: readonly string[];
  /** Use only this many leading orthonormal dimensions, as in reduced GPFA. */
  dimensions?: number;
}

export interface ForecastOptions {
  steps: number;
  /** For each trial, the inputs of the coming steps. */
  inputs?: readonly Values[];
}

export interface SimulateOptions {
  /** Default: as many as the training data had. */
  trials?: number;
  /** The steps of every trial, or of each. Default: those of the inputs, or of the training data. */
  steps?: number | readonly number[];
  /** For each trial, its inputs. */
  inputs?: readonly Values[];
  /** Seconds in a step, for a fit that was built from parameters. */
  binSize?: number;
  seed?: number;
}

const count = z.int().min(1);
const seed = z.int().default(0);
const inputsOption = z.array(z.custom<Values>()).optional();

/** A fitted model. Its methods take new data with the same channels, and apply the transform it was trained with. */
export class Fit<Params = unknown> implements FitRecord {
  /** The model's name. */
  readonly model: string;
  /** The options, with every default filled in. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The objective after each iteration of the best run. Higher is better. */
  readonly objective: readonly number[];
  /** The final objective of every run. */
  readonly restartObjectives: readonly number[];
  /** Of the training data at the final parameters, in nats. */
  readonly logLikelihood: number | undefined;
  /** Why the fit ended. */
  readonly stopReason: StopReason;
  /** What you should know before you trust the fit. */
  readonly warnings: readonly string[];
  /** How long the fit took. */
  readonly seconds: number;
  /** The version, seed and data that the fit came from. */
  readonly provenance: Provenance;
  #params: Plain<Params> | undefined;

  /** @internal */
  constructor(
    /** @internal */
    readonly declaration: Declaration,
    /** @internal The parameters as the model computes with them. */
    readonly arrays: Params,
    record: FitRecord,
    /** The training data. It is not saved with the fit. */
    readonly data?: Dataset,
  ) {
    this.model = declaration.name;
    this.options = record.options;
    this.objective = record.objective;
    this.restartObjectives = record.restartObjectives;
    this.logLikelihood = record.logLikelihood;
    this.stopReason = record.stopReason;
    this.warnings = record.warnings;
    this.seconds = record.seconds;
    this.provenance = record.provenance;
    // Keeps them out of console.log.
    for (const key of ['declaration', 'arrays', 'data']) Object.defineProperty(this, key, { enumerable: false });
  }

  /** The parameters, as nested arrays with rows first. Changing them does not change the fit: use `withParams`. */
  get params(): Plain<Params> {
    return (this.#params ??= toPlain(this.arrays));
  }

  /** Whether the objective stopped rising before the iterations ran out. */
  get converged(): boolean {
    return this.stopReason === 'converged';
  }

  /** The numbers of channels, latents and inputs. */
  get shape(): Shape {
    return this.declaration.shape(this.arrays);
  }

  /** Channel by latent. The `orthonormal` ones go with the latents that `infer` gives under the same option. */
  loadings({ orthonormal = false }: Pick<InferOptions, 'orthonormal'> = {}): Matrix {
    const loadings = this.declaration.loadings?.(this.arrays);
    if (!loadings) throw new InputError(`${this.model} has no loading matrix.`);
    return orthonormal ? singularValues(loadings).left : loadings.clone();
  }

  /** The posterior over the latents of each trial. */
  async infer(data: Dataset, options: InferOptions = {}): Promise<Posterior> {
    return this.inferNow(data, options);
  }

  /** @internal For views, which draw without waiting. */
  inferNow(data: Dataset, options: InferOptions): Posterior {
    const methods = this.declaration.inferenceMethods;
    const schema = z.strictObject({
      method: z.enum(methods).default(methods[0]),
      orthonormal: z.boolean().default(false),
    });
    const { method, orthonormal } = parse(schema, options, `the options of infer for ${this.model}`);
    const seen = this.conform(data);
    const { trials, logLikelihood } = this.declaration.infer(this.arrays, seen, method);
    return new Posterior(orthonormal ? this.#orthonormalize(trials) : trials, logLikelihood, seen, orthonormal);
  }

  /** The log-likelihood of any data, such as held-out trials. */
  async score(data: Dataset): Promise<Score> {
    const seen = this.conform(data);
    const logLikelihood = this.declaration.logLikelihood(this.arrays, seen);
    const perValue = logLikelihood / sum(seen.summary.observed);
    return { logLikelihood, perValue, kind: this.declaration.scoreKind, transform: seen.transform ?? 'none' };
  }

  /** Predicts every value, missing ones too, with its variance. */
  async predict(data: Dataset, options: PredictOptions = {}): Promise<Prediction> {
    return this.predictNow(data, options);
  }

  /** @internal For views, which draw without waiting. */
  predictNow(data: Dataset, options: PredictOptions): Prediction {
    const schema = z.strictObject({
      given: z.enum(this.declaration.predictsGiven).default('all'),
      heldOut: z.array(z.string()).default([]),
      dimensions: count.max(this.shape.latents).optional(),
    });
    const { given, heldOut, dimensions } = parse(schema, options, `the options of predict for ${this.model}`);
    const seen = this.conform(data);
    const trials = this.declaration.predict(this.arrays, seen, {
      given,
      heldOut: seen.channelIndices(heldOut),
      dimensions,
    });
    return new Prediction(trials, seen, given, heldOut);
  }

  /** Predicts the steps after the end of each trial. */
  async forecast(data: Dataset, options: ForecastOptions): Promise<Forecast> {
    if (!this.declaration.temporal)
      throw new InputError(`${this.model} has no dynamics to forecast with. Use lds or gpfa.`);
    const { steps, inputs } = parse(
      z.strictObject({ steps: count, inputs: inputsOption }),
      options,
      'the options of forecast',
    );
    const seen = this.conform(data);
    const coming = this.#inputs(
      inputs,
      seen.trials.map(() => steps),
    );
    const unknown = Matrix.build(steps, seen.channels.length, () => NaN);
    const extended = seen.trials.map((trial, i) => ({
      values: stackRows([trial.values, unknown]),
      inputs: coming && trial.inputs && stackRows([trial.inputs, coming[i]]),
    }));
    const request = { given: 'all' as const, heldOut: [], dimensions: undefined };
    const trials = this.declaration.predict(this.arrays, new Dataset(extended, { binSize: seen.binSize }), request);
    const ahead = (all: Matrix): Matrix => all.rowRange(all.rows - steps, all.rows).clone();
    return new Forecast(
      trials.map(({ mean, variance }) => ({ mean: ahead(mean), variance: ahead(variance) })),
      seen,
    );
  }

  /** Draws new data from the model, with the latents behind each trial. */
  async simulate(options: SimulateOptions = {}): Promise<{ data: Dataset; latents: Matrix[] }> {
    const schema = z.strictObject({
      trials: count.optional(),
      steps: z.union([count, z.array(count).min(1)]).optional(),
      inputs: inputsOption,
      binSize: z.number().positive().optional(),
      seed,
    });
    const asked = parse(schema, options, 'the options of simulate');
    const trained = this.provenance.data;
    if (trained && asked.binSize !== undefined && asked.binSize !== trained.binSize) {
      throw new InputError('A trained fit simulates at the bin size of its training data. Leave binSize out.');
    }
    const steps = asked.steps ?? asked.inputs?.map((values) => toMatrix(values, 'The inputs').rows) ?? trained?.lengths;
    if (steps === undefined) throw new InputError('Say how long the simulation should be, with `steps`.');
    const pattern = typeof steps === 'number' ? [steps] : steps;
    const trials =
      asked.trials ?? (typeof steps === 'number' ? (asked.inputs ?? trained?.lengths ?? pattern).length : steps.length);
    const lengths = range(trials).map((trial) => pattern[trial % pattern.length]);
    const inputs = this.#inputs(asked.inputs, lengths);
    const binSize = asked.binSize ?? trained?.binSize;
    const random = new Random(asked.seed);
    const drawn = this.declaration.simulate(this.arrays, { lengths, inputs, binSize: binSize ?? 1, random });
    const data = new Dataset(
      drawn.map(({ values }, i) => ({ values, inputs: inputs?.[i] })),
      {
        channels: trained?.channels,
        inputNames: inputs && trained?.inputNames,
        transform: trained?.transform,
        binSize,
      },
    );
    return { data, latents: drawn.map(({ latents }) => latents) };
  }

  /** Draws whole latent paths from the posterior: draw by trial, each time by latent. */
  async samplePosterior(data: Dataset, options: { draws?: number; seed?: number } = {}): Promise<Matrix[][]> {
    if (!this.declaration.samplePosterior)
      throw new InputError(`${this.model} does not sample its posterior. Use infer.`);
    const asked = parse(z.strictObject({ draws: count.default(1), seed }), options, 'the options of samplePosterior');
    return this.declaration.samplePosterior(this.arrays, this.conform(data), asked.draws, new Random(asked.seed));
  }

  toJSON(): FitRecord & { model: string; params: Plain<Params>; converged: boolean } {
    const params = toPlain(this.arrays);
    const { model, options, objective, restartObjectives, logLikelihood } = this;
    const { converged, stopReason, warnings, seconds, provenance } = this;
    // prettier-ignore
    return { model, options, params, objective, restartObjectives, logLikelihood, converged, stopReason, warnings, seconds, provenance };
  }

  /** @internal */
  conform(data: Dataset): Dataset {
    return conform(data, this.declaration, this.shape, this.provenance.data);
  }

  #inputs(given: readonly Values[] | undefined, lengths: readonly number[]): Matrix[] | undefined {
    const width = this.shape.inputs;
    if (width === 0 && given) throw new InputError('This fit has no inputs. Leave `inputs` out.');
    if (width === 0) return undefined;
    if (given?.length !== lengths.length) {
      throw new InputError(
        `This fit has inputs, so \`inputs\` must list them for each of ${counted(lengths.length, 'trial')}.`,
      );
    }
    return given.map((values, i) => {
      const inputs = toMatrix(values, `The inputs of trial ${i + 1}`);
      if (inputs.rows === lengths[i] && inputs.columns === width && inputs.data.every(Number.isFinite)) return inputs;
      const shapes = `${lengths[i]} × ${width} finite values, step by input; they are ${inputs.rows} × ${inputs.columns}`;
      throw new InputError(`The inputs of trial ${i + 1} must be ${shapes}.`);
    });
  }

  /** With C = U S Vᵀ, the latents S Vᵀ x have the orthonormal loadings U. */
  #orthonormalize(trials: LatentTrial[]): LatentTrial[] {
    const change = multiply(this.loadings({ orthonormal: true }), this.loadings(), 'tn');
    const changed = new Map<Matrix, Matrix>();
    return trials.map(({ mean, covariance: { size, distinct, index } }) => {
      let rotated = changed.get(distinct);
      if (!rotated) {
        rotated = Matrix.from(
          range(distinct.rows).map((i) => sandwich(change, new Matrix(size, size, distinct.row(i))).data),
        );
        changed.set(distinct, rotated);
      }
      return { mean: multiply(mean, change, 'nt'), covariance: new MatrixSeries(change.rows, rotated, index) };
    });
  }
}
