import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../kernel-bridge/environment/paths.js';
import { scratchFolder } from '../support/environment.js';
import { announcedAddress, isolatedJupyter } from '../support/lab.js';
import { freePort } from '../support/ports.js';

const folder = scratchFolder();
const clone = join(folder, 'a fresh clone');

async function start() {
  const env = isolatedJupyter(join(folder, 'jupyter'));
  const server = spawn('npm', ['start', '--', '--no-browser', '--port', String(await freePort())], {
    cwd: clone,
    env,
    detached: true,
  });
  let log = '';
  server.stderr.on('data', (chunk) => (log += chunk));
  const address = await announcedAddress(server);
  const get = (path: string, token = address.search) => fetch(address.origin + path + token, { redirect: 'manual' });
  const stop = async () => {
    process.kill(-server.pid!, 'SIGTERM');
    await once(server, 'close');
  };
  return { log, get, stop };
}

test('npm start takes a fresh clone to the tour, and the second time sets up nothing', async () => {
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: packageRoot,
    encoding: 'utf8',
  });
  for (const file of files.split('\0').filter((name) => name && existsSync(join(packageRoot, name))))
    cpSync(join(packageRoot, file), join(clone, file));

  const first = await start();
  try {
    expect(first.log).toMatch(
      /Installing packages[^]*Building the kernel[^]*Making a Python environment[^]*Starting JupyterLab/,
    );
    expect((await first.get('/')).headers.get('location')).toMatch(/^\/lab\/tree\/tour.ipynb/);
    expect((await first.get('/api/contents/tour.ipynb')).status).toBe(200);
    expect((await first.get('/api/contents/tour.ipynb', '')).status).toBe(403);
    expect((await (await first.get('/api/kernelspecs')).json()).kernelspecs.latentbook.spec.argv.join()).toContain(
      clone,
    );
    expect(await (await first.get('/lab')).text()).toContain('@latentbook/extension');
  } finally {
    await first.stop();
  }
  const second = await start();
  await second.stop();
  expect(second.log).toMatch(/^Starting JupyterLab/);
});

test('the tour runs under nbclient, and every figure has its picture', () => {
  const out = join(folder, 'tour.ipynb');
  execFileSync('npm', ['run', '-s', 'latentbook', '--', 'run', 'notebooks/tour.ipynb', '--out', out], {
    cwd: clone,
    stdio: 'pipe',
  });
  const text = readFileSync(out, 'utf8');
  const figures = JSON.parse(text)
    .cells.flatMap(({ outputs = [] }) => outputs)
    .filter(({ data = {} }) => 'application/vnd.latentbook.figure+json' in data);
  expect(figures.map(({ data }) => 'image/png' in data)).toEqual([true, true, true, true]);
  expect(text.length).toBeLessThan(2 ** 21);
});

test('a plain script imports the package by name, and loads no kernel or plotting code', () => {
  const project = join(folder, 'project');
  mkdirSync(join(project, 'node_modules'), { recursive: true });
  symlinkSync(clone, join(project, 'node_modules', 'latentbook'));
  writeFileSync(
    join(project, 'script.mjs'),
    `import { register } from 'node:module';
     register('data:text/javascript,export const load = (url, context, next) => { if (/widgets|zeromq|resvg|sucrase/.test(url)) throw new Error(url); return next(url, context) }');
     const { dataset, display, gpfa } = await import('latentbook');
     display((await gpfa().fit(await dataset('simulated-reaches', { transform: 'sqrt' }))).stopReason);`,
  );
  expect(spawnSync(process.execPath, ['script.mjs'], { cwd: project, encoding: 'utf8' })).toMatchObject({
    stdout: 'converged\n',
    stderr: '',
    status: 0,
  });
});
