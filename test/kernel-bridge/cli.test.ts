import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../index.js';
import { built } from '../../kernel-bridge/environment/paths.js';
import { condition, expectClose, expectRising, ldsPrior } from '../support/dense.js';
import {
  ELEPHANT_LOG_LIKELIHOOD,
  cli,
  cliPath,
  needs,
  notebook,
  recording,
  recordingOptions,
  scratchFolder,
} from '../support/environment.js';
import { ldsParams, normals } from '../support/problems.js';

const folder = scratchFolder();
const values = normals(new Random(1), 12, 3).map((row, t) => (t === 3 ? row.with(1, NaN) : row));
const table = join(folder, 'a $(name) "with" spaces.csv');
writeFileSync(table, ['a,b,c', ...values].join('\n'));

function json(args: string[], env = {}) {
  const { status, stdout, stderr } = cli([...args, '--json'], env);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('models and describe', () => {
  expect(json(['models']).map(({ name, family }) => `${family} ${name}`)).toEqual([
    'population ppca',
    'population fa',
    'population gpfa',
    'linear lds',
  ]);
  expect(cli(['models']).stdout).toMatch(/^gpfa +population +Gaussian/m);
  expect(json(['describe', table])).toMatchObject({
    trials: 1,
    channels: 3,
    lengths: [12],
    names: ['a', 'b', 'c'],
    means: { length: 3 },
    missing: 1,
  });
});

test('infer from written parameters equals the dense Gaussian', () => {
  const params = ldsParams(new Random(2), 3, 2);
  writeFileSync(join(folder, 'given.json'), JSON.stringify({ model: 'lds', params }));
  const { logLikelihood, trials } = json(['infer', join(folder, 'given.json'), table]);
  const reference = condition(ldsPrior(params, 12), params, values);
  expectClose(
    [logLikelihood, trials[0].mean, trials[0].covariance],
    [reference.logLikelihood, reference.mean, reference.covariance],
  );
});

needs('data')("gpfa on the recording reaches Elephant's log-likelihood, and the saved fit agrees", () => {
  const [out, reading] = [join(folder, 'motor.latent'), ['--read', JSON.stringify(recordingOptions)]];
  const fit = json(['fit', 'gpfa', recording, ...reading, '--options', '{"latents": 8}', '--out', out]);
  expect(fit).toMatchObject({
    model: 'gpfa',
    options: { latents: 8 },
    converged: true,
    warnings: expect.any(Array),
    seconds: expect.any(Number),
  });
  expect(Object.keys(fit.params)).toEqual(['C', 'd', 'R', 'timescales', 'nugget']);
  expectRising(fit.objective);
  expect(fit.logLikelihood).toBeGreaterThanOrEqual(ELEPHANT_LOG_LIKELIHOOD);
  expectClose(json(['infer', out, recording, ...reading]).logLikelihood, fit.logLikelihood, 1e-6);
});

test('doctor names the BLAS, and the fallback says once that it is in use', () => {
  expect(json(['doctor'])).toMatchObject({
    blas: { name: 'OpenBLAS', path: expect.stringContaining('scipy_openblas32') },
    jupyterlab: '4.6.6',
  });
  expect(cli(['doctor'], { LATENTBOOK_BLAS: 'none' }).stdout).toMatch(/BLAS +TypeScript fallback/);
  const fit = ['fit', 'lds', table, '--options', '{"latents": 1, "iterations": 5}'];
  const slow = cli([...fit, '--json'], { LATENTBOOK_BLAS: 'none' });
  expect(slow.stderr.match(/TypeScript linear algebra/g)).toHaveLength(1);
  expectClose(JSON.parse(slow.stdout).objective, json(fit).objective);
});

test.each([
  [['fit', 'hmmm', table], /no model "hmmm". The models are ppca/],
  [['fit', 'fa', 'absent.csv'], /Cannot read absent.csv: there is no such file/],
  [['fit', 'fa', table, '--options', '{latents: 2}'], /--options is not valid JSON/],
  [['fit', 'fa', table, '--options', '{"latents": 9}'], /only 3 channels/],
  [['fit', 'fa', table, '--out', join(folder, 'absent', 'fit.latent')], /its folder is missing/],
  [['describe', table, '--read', '{"binsize": 1}'], /"binsize" is unknown \(known: .*binSize/],
  [['infer', table, table], /not a .latent file/],
  [['install', '--user', '--prefix', folder], /cannot be used with/],
  [['lab', join(folder, 'absent')], /no notebook or folder/],
  [['frobnicate'], /unknown command/],
])('refuses with a message and no stack (%#)', (args, message) => {
  const { status, stdout, stderr } = cli([...args, '--json']);
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('Ctrl-C keeps and saves the best fit so far', async () => {
  const out = join(folder, 'stopped.latent');
  const child = spawn(process.execPath, [
    cliPath,
    'fit',
    'fa',
    table,
    '--options',
    '{"latents": 1, "tolerance": 0, "iterations": 1000000000}',
    '--out',
    out,
  ]);
  child.stdout.resume();
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
  expect(json(['infer', out, table]).trials).toHaveLength(1);
});

test('install registers the kernel and the extension where it is told', () => {
  const places = [
    json(['install', '--prefix', join(folder, 'env')]),
    json(['install', '--user'], { JUPYTER_DATA_DIR: join(folder, 'user') }),
  ];
  expect(places.map(({ kernel }) => kernel)).toEqual([
    join(folder, 'env/share/jupyter/kernels/latentbook'),
    join(folder, 'user/kernels/latentbook'),
  ]);
  for (const { kernel, extension } of places) {
    expect(JSON.parse(readFileSync(join(kernel, 'kernel.json'), 'utf8')).argv[0]).toBe(process.execPath);
    expect(existsSync(join(extension, 'static'))).toBe(true);
  }
});

test('run executes a notebook under nbclient, and leaves it alone if a cell fails', () => {
  const path = join(folder, 'run.ipynb');
  writeFileSync(
    path,
    notebook([
      `import { dataset, fa } from 'latentbook'; const fit = await fa().fit(await dataset('simulated-reaches')); fit`,
    ]),
  );
  json(['run', path]);
  const { cells, metadata } = JSON.parse(readFileSync(path, 'utf8'));
  expect(metadata.widgets).toBeUndefined();
  expect(cells[0].outputs.map(({ data }) => data['text/plain'][0])).toEqual([
    'fa: converged\n',
    'fa: 3 latents, 40 channels\n',
  ]);
  for (const { data } of cells[0].outputs)
    expect(Buffer.from(data['image/png'], 'base64').toString('latin1', 1, 4)).toBe('PNG');

  writeFileSync(path, notebook(['1', 'null.x']));
  const { status, stderr } = cli(['run', path]);
  expect([status, readFileSync(path, 'utf8')]).toEqual([1, notebook(['1', 'null.x'])]);
  expect(stderr).toMatch(/cell 2 failed, so nothing was written. TypeError/);
});

test('a missing Python gets one line that says what to install', () => {
  const script = `import { ensureEnvironment } from ${JSON.stringify(built('kernel-bridge/environment/python.js'))};
    try { ensureEnvironment(${JSON.stringify(join(folder, 'venv'))}); } catch (error) { console.log(error.message); }`;
  const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    encoding: 'utf8',
    env: { PATH: folder },
  });
  expect(stdout).toMatch(/^Install Python 3.10 or later.*\n$/);
});
