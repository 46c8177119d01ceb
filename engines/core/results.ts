import type { Dataset } from '../data/dataset.js';
import type { Transform } from '../data/transforms.js';
import { sum } from '../linalg/products.js';
import type { Given, LatentTrial, PredictedTrial, ScoreKind } from './declaration.js';

/** A log-likelihood that says what it is. Compare two only if their kind and transform agree. */
export interface Score {
  /** The total over all trials, in nats. */
  logLikelihood: number;
  /** The total divided by the number of observed values. */
  perValue: number;
  kind: ScoreKind;
  /** The transform of the data that was scored. */
  transform: Transform | 'none';
}

/** What a fit says about the latents of each trial. */
export class Posterior {
  constructor(
    /** For each trial, the latents' `mean` (time by latent) and `covariance` at each step. */
    readonly trials: readonly LatentTrial[],
    /** The log-likelihood of all trials, in nats. */
    readonly logLikelihood: number,
    /** The data, as the fit saw it. */
    readonly data: Dataset,
    /** Whether the latents are in orthonormal coordinates, not those of the parameters. */
    readonly orthonormal: boolean,
  ) {}

  toJSON(): { logLikelihood: number; trials: readonly LatentTrial[] } {
    return { logLikelihood: this.logLikelihood, trials: this.trials };
  }
}

/** Predictions of the channels, on the scale of the fit's transform. */
export class Prediction {
  constructor(
    /** For each trial, the `mean` and `variance` of every value: time by channel. */
    readonly trials: readonly PredictedTrial[],
    /** The data, as the fit saw it. */
    readonly data: Dataset,
    /** What each prediction could look at. */
    readonly given: Given,
    /** The channels that were hidden. If there are any, the errors cover these alone. */
    readonly heldOut: readonly string[],
  ) {}

  /** The sum of squared errors over the observed values. */
  get squaredError(): number {
    const errors = this.#channelErrors();
    return sum(this.#scored().map((i) => errors[i]));
  }

  /** The share of variance about the channels' means that is predicted. */
  get rSquared(): number {
    const { observed, variances } = this.data.summary;
    return 1 - this.squaredError / sum(this.#scored().map((i) => observed[i] * variances[i] || 0));
  }

  /** The share of each channel's variance that is predicted; NaN for a channel that does not vary. */
  get rSquaredByChannel(): number[] {
    const { observed, variances } = this.data.summary;
    return Array.from(this.#channelErrors(), (error, i) =>
      variances[i] > 0 ? 1 - error / (observed[i] * variances[i]) : NaN,
    );
  }

  toJSON(): { given: Given; rSquared: number; trials: readonly PredictedTrial[] } {
    return { given: this.given, rSquared: this.rSquared, trials: this.trials };
  }

  #scored(): number[] {
    return this.data.channelIndices(this.heldOut.length > 0 ? this.heldOut : this.data.channels);
  }

  #channelErrors(): Float64Array {
    const errors = new Float64Array(this.data.channels.length);
    this.data.trials.forEach(({ values }, trial) => {
      const predicted = this.trials[trial].mean.data;
      values.data.forEach((value, at) => (errors[at % errors.length] += (value - predicted[at]) ** 2 || 0));
    });
    return errors;
  }
}

/** The steps after the end of each trial, on the scale of the fit's transform. */
export class Forecast {
  constructor(
    /** For each trial, the `mean` and `variance` of the coming values: step ahead by channel. */
    readonly trials: readonly PredictedTrial[],
    /** The past, as the fit saw it. */
    readonly data: Dataset,
  ) {}

  toJSON(): { trials: readonly PredictedTrial[] } {
    return { trials: this.trials };
  }
}
