/** `npm run -s bench -- [FILTER]`: JSON on standard output, and progress on standard error. docs/speed.md has the method. */
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { zipSync } from 'fflate';
import { messageOf } from '../engines/errors.js';
import { stackRows } from '../engines/linalg/products.js';
import { rounded } from '../engines/text.js';
import { built, packageRoot } from '../kernel-bridge/environment/paths.js';
import { ensureEnvironment } from '../kernel-bridge/environment/python.js';
import { encodeNpy } from '../kernel-bridge/files/npy.js';
import { type Case, LATENTS, type Problem, cases } from './cases.js';

interface Reply {
  seconds: number;
  peakBytes: number;
  logLikelihood?: number;
  dataBytes?: number;
}

interface Result extends Reply {
  name: string;
  peer: string | null;
  peerSeconds: number;
  [detail: string]: unknown;
}

const SCALING = 'lds-million-steps-against-100000';
const ONE_THREAD = { OPENBLAS_NUM_THREADS: '1', OMP_NUM_THREADS: '1', MKL_NUM_THREADS: '1', LATENTBOOK_THREADS: '1' };
/** XLA has no reliable setting for its threads, so where Linux allows it both sides are held to one core. */
const ONE_CORE = spawnSync('taskset', ['-c', '0', 'true']).status === 0 ? ['taskset', '-c', '0'] : [];

/** A process that warms up, says hello, and then answers each empty line with one timing. */
async function contestant(...command: string[]): Promise<{ hello: object; time(): Promise<Reply>; end(): void }> {
  const [program, ...args] = [...ONE_CORE, ...command];
  const child = spawn(program, args, { env: { ...process.env, ...ONE_THREAD } });
  let log = '';
  child.stderr.on('data', (chunk: Buffer) => (log += chunk.toString()));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const next = async (): Promise<Reply> => {
    const line = await lines.next();
    if (line.done) throw new Error(`${command.join(' ')} failed:\n${log}`);
    return JSON.parse(line.value) as Reply;
  };
  return {
    hello: await next(),
    time() {
      child.stdin.write('\n');
      return next();
    },
    end: () => child.stdin.end(),
  };
}

const ours = (name: string): ReturnType<typeof contestant> =>
  contestant(process.execPath, built('bench', 'ours.js'), name);

function median(replies: Reply[]): Reply {
  const peakBytes = Math.max(...replies.map((reply) => reply.peakBytes));
  return { ...replies.toSorted((a, b) => a.seconds - b.seconds)[replies.length >> 1], peakBytes };
}

function writeProblem(path: string, { data, start }: Problem): void {
  const y = {
    shape: [data.trials.length, data.lengths[0], data.channels.length],
    values: stackRows(data.trials.map((trial) => trial.values)).data,
  };
  const params = Object.entries(start.params as Record<string, number[] | number[][]>).filter(([, value]) =>
    Array.isArray(value),
  );
  const arrays = params.map(([name, value]) => {
    const shape = Array.isArray(value[0]) ? [value.length, value[0].length] : [value.length];
    return [`${name}.npy`, encodeNpy({ shape, values: Float64Array.from(value.flat()) })] as const;
  });
  writeFileSync(path, zipSync({ 'y.npy': encodeNpy(y), ...Object.fromEntries(arrays) }, { level: 0 }));
}

async function compare({ name, peers, iterations, wholeFit, make }: Case, scratch: string): Promise<Result[]> {
  const python = ensureEnvironment(join(packageRoot, 'bench', '.venv'), join(packageRoot, 'bench', 'requirements.txt'));
  const path = join(scratch, 'problem.npz');
  writeProblem(path, await make());
  const sides = [await ours(name)];
  for (const peer of peers) {
    sides.push(
      await contestant(
        python,
        join(packageRoot, 'bench', 'peers.py'),
        peer,
        path,
        String(LATENTS),
        wholeFit ? 'whole' : String(iterations),
      ),
    );
  }
  const replies = sides.map((): Reply[] => []);
  for (let round = 0; round < (wholeFit ? 3 : 7); round++)
    for (const [i, side] of sides.entries()) replies[i].push(await side.time());
  for (const side of sides) side.end();
  return peers.map((peer, i) => {
    const theirs = median(replies[i + 1]);
    const details = { peerPeakBytes: theirs.peakBytes, peerLogLikelihood: theirs.logLikelihood, ...sides[i + 1].hello };
    return { name, peer, ...median(replies[0]), peerSeconds: theirs.seconds, ...details };
  });
}

/** Each fit has a fresh process, so that the peak is that of one fit. */
async function scaling(): Promise<Result> {
  const replies: Reply[][] = [[], []];
  for (let round = 0; round < 3; round++) {
    for (const [i, steps] of ['1000000', '100000'].entries()) {
      const side = await ours(steps);
      replies[i].push(await side.time());
      side.end();
    }
  }
  return { name: SCALING, peer: null, ...median(replies[0]), peerSeconds: median(replies[1]).seconds };
}

function tell(result: Result): Result {
  const { name, peer, seconds, peerSeconds, peakBytes, dataBytes } = result;
  const verdict = peer
    ? `${rounded(peerSeconds / seconds)} times as fast as ${peer}`
    : `${rounded(seconds / peerSeconds)} times the time, and ${rounded(peakBytes / (dataBytes ?? NaN))} times the data in memory`;
  console.error(`${name}: ${rounded(1000 * seconds)} ms against ${rounded(1000 * peerSeconds)} ms, ${verdict}`);
  return result;
}

const [filter = ''] = process.argv.slice(2).filter((argument) => argument !== '--json');
const beside = join(packageRoot, '..', 'shared', 'data');
if (existsSync(beside)) process.env.LATENTBOOK_DATA ??= beside;
const scratch = mkdtempSync(join(tmpdir(), 'latentbook-bench-'));
try {
  const names = [...cases.map(({ name }) => name), SCALING];
  if (!names.some((name) => name.includes(filter)))
    throw new Error(`No case matches ${filter}. The cases are ${names.join(', ')}.`);
  ensureEnvironment();
  const results: Result[] = [];
  for (const one of cases.filter(({ name }) => name.includes(filter)))
    results.push(...(await compare(one, scratch)).map(tell));
  if (SCALING.includes(filter)) results.push(tell(await scaling()));
  console.log(JSON.stringify(results, undefined, 2));
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
