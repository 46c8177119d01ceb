import { Matrix } from '../../../linalg/matrix.js';
import { dot, multiply, sum } from '../../../linalg/products.js';
import { type FoldedPrior, Half, foldedPrior } from './folding.js';
import { kernelByLag } from './params.js';

/** Below this, in steps, a latent is white noise whatever the value. */
const SHORTEST = 0.1;

/** What the trials of one length say about each latent's timescale. */
export class LengthGroup {
  readonly halves: Half[];
  trials = 0;
  /** For each latent and half, Σ E[x xᵀ] over the trials. */
  readonly moments: Matrix[][];
  /** The M-step's accepted prior is the next E-step's, so each latent remembers its last. */
  readonly #priors: ({ logTimescale: number } & FoldedPrior)[] = [];

  constructor(
    readonly steps: number,
    latents: number,
    readonly nugget: number,
  ) {
    this.halves = Half.both(steps);
    this.moments = Array.from({ length: latents }, () => this.halves.map(({ size }) => new Matrix(size, size)));
  }

  clear(): void {
    for (const halves of this.moments) for (const moment of halves) moment.data.fill(0);
  }

  prior(latent: number, logTimescale: number): FoldedPrior {
    if (this.#priors[latent]?.logTimescale !== logTimescale) {
      this.#priors[latent] = { logTimescale, ...foldedPrior(this.halves, Math.exp(logTimescale), this.nugget) };
    }
    return this.#priors[latent];
  }

  /** E log p(x), up to a constant: −½ (N log |K| + tr K⁻¹ S). */
  expectedLogPrior(latent: number, logTimescale: number): number {
    const { inverses, logDeterminant } = this.prior(latent, logTimescale);
    return (
      -(
        this.trials * logDeterminant +
        sum(inverses.map((inverse, h) => dot(inverse.data, this.moments[latent][h].data)))
      ) / 2
    );
  }

  /** The slope of `expectedLogPrior` in log τ, and the Fisher information, with G = K⁻¹ ∂K. */
  derivatives(latent: number, logTimescale: number): { slope: number; information: number } {
    const timescale = Math.exp(logTimescale);
    const change = kernelByLag(this.steps, timescale, this.nugget).map((value, lag) => value * (lag / timescale) ** 2);
    let [slope, information] = [0, 0];
    this.prior(latent, logTimescale).inverses.forEach((inverse, h) => {
      const G = multiply(inverse, this.halves[h].toeplitz(change));
      slope += dot(multiply(G, inverse).data, this.moments[latent][h].data) / 2;
      for (let a = 0; a < G.rows; a++) {
        slope -= (this.trials * G.get(a, a)) / 2;
        for (let b = 0; b < G.rows; b++) information += (this.trials * G.get(a, b) * G.get(b, a)) / 2;
      }
    });
    return { slope, information };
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
