import type { LatentTrial } from '../../core/declaration.js';
import { Matrix, MatrixSeries } from '../../linalg/matrix.js';
import {
  addProduct,
  addScaled,
  asColumn,
  dot,
  fillRows,
  multiply,
  multiplyInto,
  range,
  stackColumns,
} from '../../linalg/products.js';
import { smallKernels } from '../../linalg/small.js';
import type { Random } from '../../random/random.js';
import type { Batch } from '../packed.js';
import type { Evidence } from '../readout/evidence.js';
import { Covariances, FILTERED, GAIN, NEGATIVE_PRECISION, PREDICTED } from './covariances.js';
import type { Dynamics, SmoothedSums } from './dynamics.js';

/** Which observations a state is conditioned on: earlier ones, those up to its step, or all. */
export type Horizon = 'predictor' | 'filter' | 'smoother';

/** The Kalman filter and Rauch-Tung-Striebel smoother over packed trials. Buffers are reused from call to call. */
export class Kalman {
  readonly #covariances: Covariances;
  /** The predicted means m, the surprises g = h − Λ m, and the corrections to m. */
  readonly #predicted: Matrix;
  readonly #surprises: Matrix;
  readonly #corrections: Matrix;

  /** `drives` comes from `packDrives`. */
  constructor(
    readonly evidence: Evidence,
    private readonly drives: Matrix,
  ) {
    const { packed, latents } = evidence;
    this.#covariances = new Covariances(latents);
    [this.#predicted, this.#surprises, this.#corrections] = range(3).map(() => new Matrix(packed.rows, latents));
  }

  logLikelihood(dynamics: Dynamics): number {
    return this.#filter(dynamics, () => undefined);
  }

  /** The E-step. The result's `means` last until the next call. */
  smoothedSums(dynamics: Dynamics): SmoothedSums {
    const { packed, latents: k } = this.evidence;
    const covariances = new Matrix(packed.masks.length, k * k);
    const [first, last, laggedSum] = range(3).map(() => new Matrix(k, k));
    const logLikelihood = this.#filter(dynamics, (batch) => {
      const { offsets, patterns, lengths } = batch;
      this.#smoothMeans(batch, this.#corrections.data);
      this.#covariances.smooth(
        patterns.length,
        (step) => offsets[step + 1] - offsets[step],
        (start, end, smoothed, lagged) => {
          for (let i = 0, to = patterns[start] * k * k; i < k * k; i++) {
            covariances.data[to + i] += (end - start) * smoothed[i];
            laggedSum.data[i] += (end - start) * lagged[i];
          }
          if (start === 0) addScaled(first.data, smoothed);
        },
      );
      for (let lane = 0, next = 0; lane < lengths.length; lane = next) {
        while (lengths[next] === lengths[lane]) next++;
        addScaled(
          last.data,
          this.#covariances.matrix(this.#covariances.slots[lengths[lane] - 1], FILTERED).data,
          next - lane,
        );
      }
    });
    addScaled(this.#predicted.data, this.#corrections.data);
    return { logLikelihood, means: this.#predicted, covariances, first, last, lagged: laggedSum };
  }

  /** The mean and covariance of every state. */
  marginals(dynamics: Dynamics, horizon: Horizon): { logLikelihood: number; trials: LatentTrial[] } {
    const series: MatrixSeries[] = [];
    const logLikelihood = this.#filter(dynamics, (batch) => {
      if (horizon === 'smoother') this.#smoothMeans(batch, this.#corrections.data);
      batch.trials.forEach((trial, lane) => {
        const steps = batch.lengths[lane];
        series[trial] =
          steps === batch.lengths[lane - 1] ? series[batch.trials[lane - 1]] : this.#series(dynamics, horizon, steps);
      });
    });
    if (horizon !== 'predictor') addScaled(this.#predicted.data, this.#corrections.data);
    const trials = this.evidence.packed
      .unpack(this.#predicted)
      .map((mean, trial) => ({ mean, covariance: series[trial] }));
    return { logLikelihood, trials };
  }

  /** Forward filtering, backward sampling: draw by trial. It is the smoother with noise added to each correction. */
  sample(dynamics: Dynamics, draws: number, random: Random): Matrix[][] {
    const { packed, latents: k } = this.evidence;
    const { cholesky, addRows } = smallKernels(k);
    const paths = range(draws).map(() => new Matrix(packed.rows, k));
    const covariances = this.#covariances;
    const rootOf = (covariance: Matrix): Float64Array => {
      const lower = new Matrix(k, k);
      cholesky(lower.data, covariance.data);
      return lower.transposed().data;
    };
    this.#filter(dynamics, (batch) => {
      const { offsets, patterns } = batch;
      // A trial's last state has covariance F. Given the next state, any other has F − J P Jᵀ.
      const roots = covariances.logDeterminants.map((_, slot) => {
        const [F, gain] = [covariances.matrix(slot, FILTERED), covariances.matrix(slot, GAIN)];
        const explained = multiply(covariances.matrix(slot, PREDICTED), gain);
        return { last: rootOf(F), inner: rootOf(addProduct(F.clone(), gain, explained, 'tn', -1)) };
      });
      const [start, end] = [offsets[0] * k, offsets[patterns.length] * k];
      for (const { data: path } of paths) {
        const noise = random.normals(end - start);
        path.set(this.#corrections.data.subarray(start, end), start);
        for (let step = 0; step < patterns.length; step++) {
          const { last, inner } = roots[covariances.slots[step]];
          const continuing = step + 1 < patterns.length ? offsets[step + 2] - offsets[step + 1] : 0;
          const [at, split] = [offsets[step] * k, (offsets[step] + continuing) * k];
          addRows(path, at, noise, at - start, inner, 0, continuing);
          addRows(path, split, noise, split - start, last, 0, offsets[step + 1] - offsets[step] - continuing);
        }
        this.#smoothMeans(batch, path);
      }
    });
    return paths.map((path) => {
      addScaled(path.data, this.#predicted.data);
      return packed.unpack(path);
    });
  }

  /** Filters each batch and hands it to `then` while its covariances are at hand. Gives the log-likelihood. */
  #filter(dynamics: Dynamics, then: (batch: Batch) => void): number {
    const { packed, potentials, precisions, latents: k, constant } = this.evidence;
    const { A, B, b, initialMean } = dynamics;
    const { addRows } = smallKernels(k);
    const covariances = this.#covariances;
    const transition = A.transposed().data;
    const [m, g, u] = [this.#predicted.data, this.#surprises.data, this.#corrections.data];
    multiplyInto(this.#predicted, this.drives, B ? stackColumns([B, asColumn(b)]) : asColumn(b), 'nt');
    g.set(potentials.data);
    u.fill(0);
    let twiceLog = 0;
    for (const batch of packed.batches) {
      const { offsets, patterns } = batch;
      covariances.filter(dynamics, precisions, patterns);
      const { store, slots, logDeterminants } = covariances;
      fillRows(this.#predicted, initialMean, offsets[0], offsets[1]);
      for (let step = 0; step < patterns.length; step++) {
        const at = offsets[step] * k;
        const lanes = offsets[step + 1] - offsets[step];
        if (step > 0) {
          addRows(m, at, m, offsets[step - 1] * k, transition, 0, lanes);
          addRows(m, at, u, offsets[step - 1] * k, transition, 0, lanes);
        }
        addRows(g, at, m, at, store, covariances.position(slots[step], NEGATIVE_PRECISION), lanes);
        addRows(u, at, g, at, store, covariances.position(slots[step], FILTERED), lanes);
        twiceLog -= lanes * logDeterminants[slots[step]];
      }
      // Each step's log-density is its share of the constant plus ½ (hᵀm + gᵀm + gᵀFg − log |I + P Λ|).
      const part = (values: Float64Array): Float64Array =>
        values.subarray(offsets[0] * k, offsets[patterns.length] * k);
      twiceLog += dot(part(potentials.data), part(m)) + dot(part(g), part(m)) + dot(part(g), part(u));
      then(batch);
    }
    return constant + twiceLog / 2;
  }

  /** δ_t += J_t δ_{t+1}, where δ is a state less its predicted mean. */
  #smoothMeans({ offsets, patterns }: Batch, corrections: Float64Array): void {
    const covariances = this.#covariances;
    const { size: k, store, slots } = covariances;
    const { addRows } = smallKernels(k);
    for (let step = patterns.length - 2; step >= 0; step--) {
      const gain = covariances.position(slots[step], GAIN);
      addRows(
        corrections,
        offsets[step] * k,
        corrections,
        offsets[step + 1] * k,
        store,
        gain,
        offsets[step + 2] - offsets[step + 1],
      );
    }
  }

  #series({ initialCovariance }: Dynamics, horizon: Horizon, steps: number): MatrixSeries {
    const covariances = this.#covariances;
    const index = new Int32Array(steps);
    const distinct: Float64Array[] = [];
    if (horizon === 'smoother') {
      covariances.smooth(
        steps,
        () => 1,
        (start, end, smoothed) => index.fill(distinct.push(smoothed.slice()) - 1, start, end),
      );
    } else {
      const [part, lag] = horizon === 'filter' ? [FILTERED, 0] : [PREDICTED, 1];
      if (lag) distinct.push(initialCovariance.data);
      for (let step = lag; step < steps; step++) {
        const slot = covariances.slots[step - lag];
        distinct[(index[step] = slot + lag)] ??= covariances.matrix(slot, part).data;
      }
    }
    return new MatrixSeries(covariances.size, Matrix.from(distinct), index);
  }
}
