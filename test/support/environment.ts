import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { afterAll, test } from 'vitest';
import { built, packageRoot, projectEnvironment, pythonIn } from '../../kernel-bridge/environment/paths.js';
import { jupyterVariables } from '../../kernel-bridge/environment/python.js';

export const dataFolder = resolve(process.env.LATENTBOOK_DATA || join(packageRoot, '..', 'shared', 'data'));
export const hasData = existsSync(dataFolder);
export const recording = join(dataFolder, 'gpfa-motor-cortex', 'sample_dat.mat');
export const recordingOptions = {
  variable: 'dat.spikes',
  layout: 'channel-by-time',
  sampleRate: 1000,
  binSize: 0.02,
  transform: 'sqrt',
} as const;

/** Of Elephant 1.2.1's default fit with 8 latents to the recording above. `npm run bench` recomputes it. */
export const ELEPHANT_LOG_LIKELIHOOD = -25074.9988;

export const chromium =
  process.env.LATENTBOOK_CHROMIUM ||
  ['chromium', 'chromium-browser', 'google-chrome', 'chrome.exe']
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
    .find(existsSync);

const missing = {
  data: hasData ? undefined : 'the public data is absent: name its folder in LATENTBOOK_DATA',
  chromium: chromium ? undefined : 'Chromium is absent: put it on PATH or name it in LATENTBOOK_CHROMIUM',
};

/** A test that skips, with the reason in its name, where something is absent. Under CI=true it fails instead. */
export function needs(...things: (keyof typeof missing)[]) {
  const reason = things.map((thing) => missing[thing]).find(Boolean);
  return (name: string, body: () => unknown) => {
    if (!reason) return test(name, body);
    if (process.env.CI === 'true') return test(name, () => Promise.reject(new Error(reason)));
    return test(name, async ({ skip }) => {
      process.stderr.write(`Skipped "${name}": ${reason}\n`);
      skip(reason);
    });
  };
}

/** A folder that is removed after the file's tests. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'latentbook-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const cliPath = built('kernel-bridge', 'cli', 'main.js');

export function cli(args: string[], env = {}) {
  return spawnSync(process.execPath, [cliPath, ...args], {
    encoding: 'utf8',
    env: { ...process.env, ...env },
    maxBuffer: 2 ** 28,
  });
}

/** Runs the project's Python and gives what it printed. */
export function python(...args: string[]) {
  const { status, stdout, stderr } = spawnSync(pythonIn(projectEnvironment), args, {
    encoding: 'utf8',
    env: jupyterVariables(),
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(stdout + stderr);
  return stdout + stderr;
}

export function notebook(cells: string[]) {
  return JSON.stringify({
    cells: cells.map((source, i) => ({
      cell_type: 'code',
      id: `cell-${i}`,
      metadata: {},
      source,
      outputs: [],
      execution_count: null,
    })),
    metadata: { kernelspec: { name: 'latentbook', display_name: 'Latentbook', language: 'typescript' } },
    nbformat: 4,
    nbformat_minor: 5,
  });
}
