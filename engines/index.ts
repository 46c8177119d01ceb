export type { Accepts, Family, Given, LatentTrial, PredictedTrial, ScoreKind, Shape } from './core/declaration.js';
export { type FitControls, type Progress, lastFit } from './core/driver.js';
export {
  Fit,
  type ForecastOptions,
  type InferOptions,
  type PredictOptions,
  type Provenance,
  type SimulateOptions,
  type StopReason,
} from './core/fit.js';
export { Model, type ModelInfo, model, models } from './core/model.js';
export { Forecast, Posterior, Prediction, type Score } from './core/results.js';
export {
  Dataset,
  type DatasetOptions,
  type Description,
  type Label,
  type Selection,
  type Trial,
  type TrialInit,
  type Values,
} from './data/dataset.js';
export { type BinOptions, type SpikeWindow, binSpikes } from './data/spikes.js';
export type { Transform } from './data/transforms.js';
export { InputError, NumericalError } from './errors.js';
export { Matrix, MatrixSeries } from './linalg/matrix.js';
export * from './models/index.js';
export { type Differentiable, type MinimizeOptions, type Minimum, minimize } from './optimize/lbfgs.js';
export { Random } from './random/random.js';
export { version } from './version.js';
