import type { Iterate } from '../../core/declaration.js';
import type { Dataset } from '../../data/dataset.js';
import { InputError } from '../../errors.js';
import { Cholesky } from '../../linalg/factor.js';
import { Matrix } from '../../linalg/matrix.js';
import { multiply, range, sum } from '../../linalg/products.js';
import { Random } from '../../random/random.js';
import { listed } from '../../text.js';
import type { Packed, Scaling } from '../packed.js';
import { type Readout, noiseVariances, normalMatrix } from './readout.js';

/** A channel that never varied may vary in new data, so its noise is kept at this share of a typical variance. */
const CONSTANT_FLOOR = 0.01;

/** Training runs on standardised channels, so that no unit or offset can upset it. This converts both ways. */
export class Standardizer implements Scaling {
  readonly centres: Float64Array;
  readonly spreads: Float64Array;
  /** The least noise variance of each standardised channel. */
  readonly floors: Float64Array;
  /** Turns a log-likelihood of the standardised data into one of the data. */
  readonly logJacobian: number;
  readonly #varies: boolean[];

  /** With `shared`, all channels are divided by one number, for models that are not invariant to their scales. */
  constructor(
    private readonly data: Dataset,
    varianceFloor: number,
    shared = false,
  ) {
    const { means, variances, observed } = data.summary;
    const huge = variances.findIndex((variance, i) => observed[i] > 0 && !(variance < 1e200));
    if (huge >= 0)
      throw new InputError(`Channel ${listed([data.channels[huge]])} has values too large to square. Rescale it.`);
    this.#varies = Array.from(variances, (variance) => variance > 0);
    const varying = variances.filter((variance) => variance > 0).sort();
    if (varying.length === 0)
      throw new InputError(
        'No channel varies, so there is nothing to fit. The data needs at least two different values.',
      );
    const typical = shared ? sum(varying) / varying.length : varying[varying.length >> 1];
    this.centres = means.map((mean) => mean || 0);
    this.spreads = variances.map((variance, i) => Math.sqrt(this.#varies[i] && !shared ? variance : typical));
    this.floors = variances.map((_, i) =>
      this.#varies[i] || shared ? varianceFloor : Math.max(varianceFloor, CONSTANT_FLOOR),
    );
    this.logJacobian = -sum(this.spreads.map((spread, i) => observed[i] * Math.log(spread)));
  }

  standardize<Params extends Readout>(params: Params): Params {
    const { centres, spreads } = this;
    return rescale(
      params,
      spreads.map((spread) => 1 / spread),
      params.d.map((d, i) => (d - centres[i]) / spreads[i]),
    );
  }

  restore<Params extends Readout>(params: Params): Params {
    return rescale(
      params,
      this.spreads,
      params.d.map((d, i) => this.centres[i] + d * this.spreads[i]),
    );
  }

  /** What to yield for standardised parameters and their log-likelihood. `review` adds the model's own warnings. */
  iterate<Params extends Readout>(
    standardObjective: number,
    params: Params,
    duplicates: string[],
    review: (params: Params) => string[] = () => [],
  ): Iterate<Params> {
    const objective = standardObjective + this.logJacobian;
    return {
      objective,
      result: () => ({
        params: this.restore(params),
        logLikelihood: objective,
        warnings: [...this.warnings(params, duplicates), ...review(params)],
      }),
    };
  }

  /** Pairs of channels where one is a multiple of the other, found by comparing random projections. */
  duplicates({ values, squares, observed }: Packed): string[] {
    const { channels } = this.data;
    const sketch = multiply(values, normalMatrix(values.rows, 1, new Random('duplicates')), 'tn').data;
    const size = sketch.map((value, i) => Math.abs(value) / Math.sqrt(squares[i]));
    // With very few samples, channels agree by chance.
    const order = range(channels.length).filter((i) => this.#varies[i] && observed[i] >= 8);
    order.sort((a, b) => size[a] - size[b]);
    return order.slice(1).flatMap((b, at) => {
      const a = order[at];
      if (size[b] - size[a] > 1e-7) return [];
      const [first, second] = [Math.min(a, b), Math.max(a, b)];
      const pair = values.pick(undefined, [a, b]);
      const overlap = multiply(pair, pair, 'tn').get(0, 1) / Math.sqrt(squares[a] * squares[b]);
      return Math.abs(overlap) > 1 - 1e-12 ? [`${listed([channels[first]])} and ${listed([channels[second]])}`] : [];
    });
  }

  /** What is worth knowing about the channels, given a standardised readout and the result of `duplicates`. */
  warnings(readout: Readout, duplicates: string[]): string[] {
    const { channels, summary, transform } = this.data;
    const variances = noiseVariances(readout);
    const warnings = duplicates.map(
      (pair) => `Channels ${pair} are copies of one signal. Drop one with data.select({ exclude }).`,
    );
    const report = (test: (channel: number) => boolean, sentence: (names: string) => string): number => {
      const names = channels.filter((_, i) => test(i));
      if (names.length > 0) warnings.push(sentence(listed(names)));
      return names.length;
    };
    const atFloor = (variance: number, i: number): boolean => this.#varies[i] && variance <= this.floors[i] * 1.01;
    report(
      (i) => summary.observed[i] === 0,
      (names) => `Never observed, so left without loadings: ${names}.`,
    );
    report(
      (i) => summary.observed[i] > 0 && !this.#varies[i],
      (names) => `Constant or silent, so left without loadings: ${names}.`,
    );
    // With correlated noise the floor holds up a direction: name the channels that make a quarter of it or more.
    const inverse = readout.R instanceof Matrix ? Cholesky.attempt(readout.R)?.inverse() : undefined;
    report(
      (i) => atFloor(inverse ? 1 / inverse.get(i, i) / 4 : variances[i], i),
      (names) => `The noise variance reached its floor for ${names}. The fit may be giving a latent to one channel.`,
    );
    if (summary.counts && !transform && summary.means.some((mean) => mean < 10)) {
      warnings.push(
        "These look like raw counts, and the model's noise is Gaussian. The sqrt transform usually suits it better.",
      );
    }
    return warnings;
  }
}

function rescale<Params extends Readout>(params: Params, factors: Float64Array, d: Float64Array): Params {
  const { C, R } = params;
  return {
    ...params,
    C: Matrix.build(C.rows, C.columns, (i, j) => C.get(i, j) * factors[i]),
    d,
    R:
      R instanceof Matrix
        ? Matrix.build(R.rows, R.rows, (i, j) => R.get(i, j) * (factors[i] * factors[j]))
        : R.map((variance, i) => variance * factors[i] ** 2),
  };
}
