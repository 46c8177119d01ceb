import { BlockTridiagonal } from '../../../inference/block-tridiagonal.js';
import type { Batch } from '../../../inference/packed.js';
import type { Evidence } from '../../../inference/readout/evidence.js';
import { Matrix } from '../../../linalg/matrix.js';
import { addDiagonal, dot, sum, symmetrize } from '../../../linalg/products.js';
import { type Stretch, applyFactors, colour } from './prior.js';

/**
 * The exact posterior of one batch of equally long trials, under any gaps. It solves for the white noise z behind
 * x = L z, whose precision I + Lᵀ Λ L is well conditioned, so the prior is never inverted.
 */
export class BatchPosterior {
  /** The batch's log-likelihood, less the evidence's constant. */
  readonly logLikelihood: number;
  readonly #system: BlockTridiagonal;
  readonly #latents: number;

  /** Writes the posterior means into their packed rows of `means`. */
  constructor(
    private readonly evidence: Evidence,
    private readonly batch: Batch,
    readonly stretches: Stretch[],
    means: Matrix,
  ) {
    const k = (this.#latents = evidence.latents);
    const lanes = batch.trials.length;
    const diagonal = stretches.map(({ start, own }) => addDiagonal(this.#weighted(own, start, own), 1));
    const lower: Matrix[] = [];
    const packedAt = (start: number, size: number, row: number, lane: number): number =>
      (batch.offsets[start + (row % size)] + lane) * k + Math.floor(row / size);
    const potentials = stretches.map(({ start, size }) =>
      Matrix.build(k * size, lanes, (row, lane) => evidence.potentials.data[packedAt(start, size, row, lane)]),
    );
    const sides = stretches.map(({ own }, b) => applyFactors(own, potentials[b], true));
    stretches.forEach(({ start, own, previous }, b) => {
      if (!previous) return;
      this.#weighted(previous, start, previous, diagonal[b - 1]);
      lower.push(this.#weighted(own, start, previous));
      applyFactors(previous, potentials[b], true, sides[b - 1]);
    });
    this.#system = new BlockTridiagonal({ diagonal, lower });
    const noise = this.#system.solve(sides);
    this.logLikelihood =
      (sum(noise.map((z, b) => dot(z.data, sides[b].data))) - lanes * this.#system.logDeterminant) / 2;
    colour(stretches, noise).forEach((states, b) => {
      const { start, size } = stretches[b];
      for (let row = 0; row < states.rows; row++) {
        for (let lane = 0; lane < lanes; lane++) means.data[packedAt(start, size, row, lane)] = states.get(row, lane);
      }
    });
  }

  /** The covariance of z in the last stretch: for a single stretch, all of it. */
  noiseCovariance(): Matrix {
    const [last] = this.#system.inverseBlocks();
    return last.diagonal;
  }

  /** The latents' covariance at each step, flattened. A single stretch can reuse its `noiseCovariance`. */
  stepCovariances(noiseCovariance?: Matrix): Matrix {
    const { stretches } = this;
    const k = this.#latents;
    const steps = new Matrix(this.batch.patterns.length, k * k);
    const blocks = noiseCovariance
      ? [{ index: 0, diagonal: noiseCovariance, lower: undefined }]
      : this.#system.inverseBlocks();
    for (const { index, diagonal, lower } of blocks) {
      const [here, next] = [stretches[index], stretches.at(index + 1)];
      this.#addSteps(steps, here.start, here.own, diagonal, here.own, 1);
      if (!next?.previous || !lower) continue;
      this.#addSteps(steps, next.start, next.previous, diagonal, next.previous, 1);
      this.#addSteps(steps, next.start, next.own, lower, next.previous, 2);
    }
    for (let step = 0; step < steps.rows; step++) symmetrize(new Matrix(k, k, steps.row(step)));
    return steps;
  }

  /** Adds leftᵀ Λ right, over the stretch that begins at `start`. */
  #weighted(left: Matrix[], start: number, right: Matrix[], into?: Matrix): Matrix {
    const k = this.#latents;
    const { rows, columns } = right[0];
    const pulled = new Matrix(k * rows, k * columns);
    const precisions = this.evidence.precisions.data;
    for (let i = 0, to = 0; i < k; i++) {
      for (let t = 0; t < rows; t++) {
        for (let j = 0; j < k; j++) {
          const weight = precisions[(this.batch.patterns[start + t] * k + i) * k + j];
          const { data } = right[j];
          for (let from = t * columns; from < (t + 1) * columns; from++) pulled.data[to++] = weight * data[from];
        }
      }
    }
    return applyFactors(left, pulled, true, into);
  }

  /** Adds the same-step entries of left Σ rightᵀ. */
  #addSteps(steps: Matrix, start: number, left: Matrix[], covariance: Matrix, right: Matrix[], weight: number): void {
    const k = this.#latents;
    const { rows, columns } = right[0];
    const half = applyFactors(left, covariance).data;
    for (let i = 0, at = 0; i < k; i++) {
      for (let t = 0; t < rows; t++) {
        for (let j = 0; j < k; j++) {
          const { data } = right[j];
          let total = 0;
          for (let from = t * columns; from < (t + 1) * columns; from++) total += half[at++] * data[from];
          steps.data[((start + t) * k + i) * k + j] += weight * total;
        }
      }
    }
  }
}
