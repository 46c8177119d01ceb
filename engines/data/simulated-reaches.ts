import { Matrix } from '../linalg/matrix.js';
import { range } from '../linalg/products.js';
import { Random } from '../random/random.js';
import { Dataset } from './dataset.js';

const [NEURONS, DIRECTIONS, REPEATS, BIN_SIZE] = [40, 4, 15, 0.02];

/**
 * Poisson spike counts from a made-up motor cortex. Four latents drive it: a direction-tuned burst in two of them,
 * and a slow ramp and a faster wave that all directions share. Vigour, timing and duration vary from trial to trial.
 */
export function simulatedReaches(seed = 0): Dataset {
  const random = new Random(seed);
  const neurons = range(NEURONS).map(() => ({
    rate: 10 + 25 * random.uniform(),
    weights: random.normals(4).map((w) => 0.42 * w),
  }));
  const trials = range(DIRECTIONS * REPEATS).map((trial) => {
    const degrees = (360 / DIRECTIONS) * (trial % DIRECTIONS);
    const angle = (degrees * Math.PI) / 180 + 0.12 * random.normal();
    const [vigour, peak] = [1.9 + 0.2 * random.normal(), 0.2 + 0.025 * random.normal()];
    const values = new Matrix(40 + 2 * random.integer(4), NEURONS);
    for (let step = 0; step < values.rows; step++) {
      const time = step * BIN_SIZE - 0.2;
      const burst = vigour * Math.exp(-0.5 * ((time - peak) / 0.13) ** 2);
      const wave = 1.2 * Math.sin(2 * Math.PI * 2.2 * (time - peak)) * Math.exp(-0.5 * ((time - peak) / 0.2) ** 2);
      const latents = [burst * Math.cos(angle), burst * Math.sin(angle), Math.tanh((time - peak) / 0.2), wave];
      neurons.forEach(({ rate, weights }, i) => {
        const drive = weights.reduce((total, weight, j) => total + weight * latents[j], 0);
        values.set(step, i, random.poisson(rate * BIN_SIZE * Math.exp(drive)));
      });
    }
    return { values, start: -0.2, labels: { direction: `${degrees}°` } };
  });
  const channels = range(NEURONS).map((i) => `unit ${i + 1}`);
  return new Dataset(trials, { channels, binSize: BIN_SIZE, source: 'Simulated by Latentbook.' });
}
