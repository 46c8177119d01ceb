/** Times Latentbook on one case, once for each input line, in a process of its own so that its peak memory is its own. */
import { createInterface } from 'node:readline';
import { lds } from '../index.js';
import { LATENTS, cases, ldsProblem } from './cases.js';

type Timing = () => Promise<Record<string, number | undefined>>;

const SCALING_ITERATIONS = 10;

async function scaling(steps: number): Promise<Timing> {
  await lds({ latents: LATENTS, iterations: 200 }).fit((await ldsProblem(300, 1, 2000)).data);
  const { data } = await ldsProblem(300, 1, steps);
  return async () => {
    const fit = await lds({ latents: LATENTS, iterations: SCALING_ITERATIONS, tolerance: 0 }).fit(data);
    return { seconds: fit.seconds, dataBytes: data.trials[0].values.data.byteLength };
  };
}

async function against(name: string): Promise<Timing> {
  const [{ make, iterations, wholeFit }] = cases.filter((candidate) => candidate.name === name);
  const { model, data, start } = await make();
  const time: Timing = async () => {
    if (wholeFit) {
      const { seconds, logLikelihood } = await model({ latents: LATENTS }).fit(data);
      return { seconds, logLikelihood };
    }
    const clock: number[] = [];
    await model({ iterations: iterations + 1, tolerance: 0 }).fit(data, {
      start,
      onProgress: ({ seconds }) => clock.push(seconds),
    });
    return { seconds: (clock[iterations] - clock[0]) / iterations };
  };
  // The warm-up that the peers get too: there JAX compiles, here V8.
  for (const began = performance.now(); performance.now() - began < 2000;) await time();
  return time;
}

const [name] = process.argv.slice(2);
const time = await (/^\d+$/.test(name) ? scaling(Number(name)) : against(name));
console.log('{}');
for await (const line of createInterface(process.stdin)) {
  if (line === '') console.log(JSON.stringify({ ...(await time()), peakBytes: 1024 * process.resourceUsage().maxRSS }));
}
