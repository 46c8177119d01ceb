import { type Dataset, type Fit, Matrix, Random, dataset, gpfa, lds } from '../index.js';

export type Peer = 'dynamax' | 'statsmodels' | 'elephant';

export interface Problem {
  model: typeof lds | typeof gpfa;
  data: Dataset;
  /** Where both sides start from. */
  start: Fit;
}

export interface Case {
  name: string;
  peers: Peer[];
  iterations: number;
  /** Time a whole fit with default options, in place of one iteration. */
  wholeFit?: boolean;
  make(): Promise<Problem>;
}

export const LATENTS = 8;

function loadings(channels: number, random: Random): number[][] {
  return Matrix.build(channels, LATENTS, () => random.normal() / Math.sqrt(LATENTS)).toArray();
}

/** Four damped rotations of unit variance, seen through unit noise. */
function ldsWith(C: number[][]): Fit {
  const A = Matrix.build(LATENTS, LATENTS, (i, j) => {
    const angle = 0.1 * (1 + (i >> 1));
    return i >> 1 === j >> 1 ? 0.95 * (i === j ? Math.cos(angle) : (i - j) * Math.sin(angle)) : 0;
  });
  return lds().withParams({
    A: A.toArray(),
    Q: Matrix.identity(LATENTS, 1 - 0.95 ** 2).toArray(),
    C,
    R: C.map(() => 1),
  });
}

function gpfaWith(C: number[][], timescales: number[], d?: number[], R = C.map(() => 1)): Fit {
  return gpfa().withParams({ C, d, R, timescales });
}

export async function ldsProblem(channels: number, trials: number, steps: number): Promise<Problem> {
  const random = new Random(1);
  const C = loadings(channels, random);
  const { data } = await ldsWith(C).simulate({ trials, steps });
  return { model: lds, data, start: ldsWith(C.map((row) => row.map((weight) => weight + 0.1 * random.normal()))) };
}

async function simulatedGpfa(): Promise<Problem> {
  const random = new Random(2);
  const truth = gpfaWith(loadings(100, random), [2, 3, 4, 5, 6, 8, 10, 12]);
  const { data } = await truth.simulate({ trials: 100, steps: 100 });
  return { model: gpfa, data, start: gpfaWith(loadings(100, random), new Array<number>(LATENTS).fill(5)) };
}

async function motorCortex(): Promise<Problem> {
  const data = await dataset('gpfa-motor-cortex', { transform: 'sqrt' });
  const { means, variances } = data.summary;
  const C = loadings(data.channels.length, new Random(3)).map((row) => row.map((weight) => weight / 5));
  return { model: gpfa, data, start: gpfaWith(C, new Array<number>(LATENTS).fill(0.1), [...means], [...variances]) };
}

export const cases: Case[] = [
  {
    name: 'lds-8-channels-1000-steps',
    peers: ['dynamax', 'statsmodels'],
    iterations: 60,
    make: () => ldsProblem(8, 1, 1000),
  },
  {
    name: 'lds-100-channels-200-trials',
    peers: ['dynamax', 'statsmodels'],
    iterations: 30,
    make: () => ldsProblem(100, 200, 100),
  },
  { name: 'gpfa-motor-cortex', peers: ['elephant'], iterations: 150, make: motorCortex },
  { name: 'gpfa-100-channels-100-trials', peers: ['elephant'], iterations: 15, make: simulatedGpfa },
  { name: 'gpfa-motor-cortex-whole-fit', peers: ['elephant'], iterations: 1, wholeFit: true, make: motorCortex },
];
