import type { z } from 'zod';
import type { Dataset } from '../data/dataset.js';
import type { Matrix, MatrixSeries } from '../linalg/matrix.js';
import type { Random } from '../random/random.js';
import type { FittingOptions } from './options.js';

export type Family = 'population' | 'linear' | 'switching' | 'gaussian-process' | 'deep' | 'continuous-time';

/** The kinds of data that a model can use. The conformance suite proves each claim, and each refusal. */
export interface Accepts {
  counts: boolean;
  continuous: boolean;
  gaps: boolean;
  unequalTrials: boolean;
  irregularTimes: boolean;
  /** A model that cannot use inputs or groups ignores them. It warns of ignored inputs. */
  inputs: boolean;
  groups: boolean;
}

export type ScoreKind = 'exact' | 'lower bound' | 'estimate';

/** What a prediction of a value may look at. */
export type Given = 'all' | 'other-channels' | 'past';

/** What a training generator yields. */
export interface Iterate<Params> {
  /** The objective at these parameters. Higher is better. */
  objective: number;
  /** Called at most once, maybe much later, so it must not read buffers that the algorithm reuses. */
  result(): {
    params: Params;
    /** Where the objective already is the log-likelihood of the whole data. */
    logLikelihood?: number;
    warnings: string[];
  };
}

export interface Training<Options, Params> {
  data: Dataset;
  options: Options;
  random: Random;
  /** 0 for the model's best start. Later runs start somewhere else. */
  restart: number;
  /** Parameters to continue from, in place of the model's own start. */
  start: Params | undefined;
}

export interface LatentTrial {
  /** Time by latent. */
  mean: Matrix;
  /** The covariance of the latents at each step. */
  covariance: MatrixSeries;
}

export interface Inference {
  logLikelihood: number;
  trials: LatentTrial[];
}

export interface PredictedTrial {
  /** Time by channel. */
  mean: Matrix;
  /** Time by channel: the variance of an observation about `mean`, noise included. */
  variance: Matrix;
}

export interface PredictionRequest {
  given: Given;
  /** Channels to hide, all at once. */
  heldOut: number[];
  /** Use only this many leading orthonormal dimensions. */
  dimensions: number | undefined;
}

export interface SimulationRequest {
  lengths: number[];
  inputs: Matrix[] | undefined;
  /** Seconds in a step, or 1 when there is no time axis. */
  binSize: number;
  random: Random;
}

export interface Shape {
  channels: number;
  latents: number;
  inputs: number;
}

/** All that there is to say about a model. Its function, validation, command line, help and tests derive from this. */
export interface Declaration<
  Options extends FittingOptions = FittingOptions,
  Params = unknown,
  OptionsInput = unknown,
  Settled extends Options = Options,
> {
  name: string;
  family: Family;
  summary: string;
  citation: string;
  options: z.ZodType<Options, OptionsInput>;
  params: z.ZodType<Params>;
  accepts: Accepts;
  objective: {
    name: string;
    /** Whether no iteration can lower it. */
    monotone: boolean;
  };
  scoreKind: ScoreKind;
  /** The values of `infer`'s `method`, the default first. */
  inferenceMethods: readonly string[];
  predictsGiven: readonly Given[];
  /** Whether the latents carry over from step to step. If so the model forecasts, and a fit is tied to its bin size. */
  temporal: boolean;

  /** Fills in the defaults that depend on the data, and refuses options that the data cannot support. */
  settle(options: Options, data: Dataset): Settled;
  /** Yields the starting point, then once after each iteration. It returns only if nothing is left to improve. */
  train(training: Training<Settled, Params>): Generator<Iterate<Params>, void>;
  shape(params: Params): Shape;
  logLikelihood(params: Params, data: Dataset): number;
  infer(params: Params, data: Dataset, method: string): Inference;
  predict(params: Params, data: Dataset, request: PredictionRequest): PredictedTrial[];
  simulate(params: Params, request: SimulationRequest): { values: Matrix; latents: Matrix }[];
  /** Draws of the latent paths: draw by trial. */
  samplePosterior?(params: Params, data: Dataset, draws: number, random: Random): Matrix[][];
  /** Channel by latent, where the observations are linear in the latents. */
  loadings?(params: Params): Matrix;
  /** The timescales of the latent process, in the unit of `binSize`. */
  timescales?(params: Params, binSize: number): { title: string; item: string; values: Float64Array };
}
