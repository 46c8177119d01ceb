import { invertInPlace } from '../../../linalg/factor.js';
import { Matrix } from '../../../linalg/matrix.js';
import { dot, multiplyInto, range, sum } from '../../../linalg/products.js';
import { Half } from './folding.js';
import { kernelByLag } from './params.js';

/** Below this, in steps, a latent is white noise whatever the value. */
const SHORTEST = 0.1;

/** One latent's prior over a trial of one length: its kernel, and the inverse of each half's covariance. */
interface FoldedPrior {
  logTimescale: number;
  kernel: Float64Array;
  inverses: Matrix[];
  logDeterminant: number;
}

/** What the trials of one length say about each latent's timescale. */
export class LengthGroup {
  readonly halves: Half[];
  trials = 0;
  /** For each latent and half, Σ E[x xᵀ] over the trials. */
  readonly moments: Matrix[][];
  /** The M-step's accepted prior is the next E-step's, so each latent keeps its last. */
  readonly #priors: FoldedPrior[];
  readonly #work: Matrix[][];
  readonly #change: Float64Array;

  constructor(
    readonly steps: number,
    latents: number,
    readonly nugget: number,
  ) {
    this.halves = Half.both(steps);
    const squares = (): Matrix[] => this.halves.map(({ size }) => new Matrix(size, size));
    this.moments = range(latents).map(squares);
    this.#priors = range(latents).map(() => ({
      logTimescale: NaN,
      kernel: new Float64Array(),
      inverses: squares(),
      logDeterminant: NaN,
    }));
    this.#work = range(2).map(squares);
    this.#change = new Float64Array(steps);
  }

  clear(): void {
    for (const halves of this.moments) for (const moment of halves) moment.data.fill(0);
  }

  /** The result is overwritten when this latent's timescale next changes. */
  prior(latent: number, logTimescale: number): FoldedPrior {
    const prior = this.#priors[latent];
    if (prior.logTimescale === logTimescale) return prior;
    // Stays marked as stale if a factorisation fails.
    prior.logTimescale = NaN;
    prior.kernel = kernelByLag(this.steps, Math.exp(logTimescale), this.nugget);
    prior.logDeterminant = sum(
      this.halves.map((half, h) =>
        invertInPlace(half.toeplitz(prior.inverses[h], prior.kernel), "A latent's prior covariance"),
      ),
    );
    prior.logTimescale = logTimescale;
    return prior;
  }

  /** E log p(x), up to a constant: −½ (N log |K| + tr K⁻¹ S). */
  expectedLogPrior(latent: number, logTimescale: number): number {
    const { inverses, logDeterminant } = this.prior(latent, logTimescale);
    const fit = sum(inverses.map((inverse, h) => dot(inverse.data, this.moments[latent][h].data)));
    return -(this.trials * logDeterminant + fit) / 2;
  }

  /** The slope of `expectedLogPrior` in log τ, and the Fisher information, with G = K⁻¹ ∂K. */
  derivatives(latent: number, logTimescale: number): { slope: number; information: number } {
    const { kernel, inverses } = this.prior(latent, logTimescale);
    const rate = Math.exp(-2 * logTimescale);
    for (let lag = 0; lag < this.steps; lag++) this.#change[lag] = kernel[lag] * lag * lag * rate;
    let fit = 0;
    let trace = 0;
    let square = 0;
    for (const [h, half] of this.halves.entries()) {
      const spare = this.#work[0][h];
      const G = multiplyInto(this.#work[1][h], inverses[h], half.toeplitz(spare, this.#change));
      fit += dot(multiplyInto(spare, G, inverses[h]).data, this.moments[latent][h].data);
      for (let a = 0, n = half.size; a < n; a++) {
        trace += G.data[a * n + a];
        for (let b = 0; b < n; b++) square += G.data[a * n + b] * G.data[b * n + a];
      }
    }
    return { slope: (fit - this.trials * trace) / 2, information: (this.trials * square) / 2 };
  }
}

/** Keeps log τ where the trials can tell its values apart. */
export function boundTimescale(groups: readonly LengthGroup[], logTimescale: number): number {
  const longest = groups.reduce((most, group) => Math.max(most, group.steps), 1);
  return Math.min(Math.log(100 * longest), Math.max(Math.log(SHORTEST), logTimescale));
}

/** One Fisher-scoring step on log τ, halved until it helps. EM moves τ so little that one step all but maximises. */
export function improveTimescale(groups: readonly LengthGroup[], latent: number, logTimescale: number): number {
  const value = (at: number): number => sum(groups.map((group) => group.expectedLogPrior(latent, at)));
  const current = value(logTimescale);
  const derivatives = groups.map((group) => group.derivatives(latent, logTimescale));
  const newton = sum(derivatives.map(({ slope }) => slope)) / sum(derivatives.map(({ information }) => information));
  for (
    let step = Math.max(-0.5, Math.min(0.5, newton)), tries = 0;
    tries < 8 && Math.abs(step) > 1e-9;
    step /= 2, tries++
  ) {
    const proposed = boundTimescale(groups, logTimescale + step);
    if (value(proposed) >= current) return proposed;
  }
  return logTimescale;
}
