// Brings a checkout up to date: packages, then the build. Each step is skipped if its inputs have not changed.
// This runs before anything is installed, so it is JavaScript, typed in comments, and imports only Node's own modules.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'));

/** @type {(message: string) => never} */
const quit = (message) => {
  console.error(message);
  process.exit(1);
};

/** @type {(path: string) => string[]} */
const filesUnder = (path) =>
  statSync(path).isDirectory()
    ? readdirSync(path).flatMap((name) => (name.startsWith('.') ? [] : filesUnder(join(path, name))))
    : [path];

/** @type {(label: string, command: string[]) => void} */
const run = (label, command) => {
  console.error(`${label}...`);
  // Standard output is kept clear for commands that print JSON.
  if (spawnSync(process.execPath, command, { stdio: ['ignore', 2, 2] }).status !== 0)
    quit(`${label} failed: see above.`);
};

/** npm keeps its own record of what it has installed. */
function packagesMatchLock() {
  /** @type {(path: string) => Record<string, { version?: string, optional?: boolean }>} */
  const listed = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {});
  const installed = listed('node_modules/.package-lock.json');
  return Object.entries(listed('package-lock.json')).every(
    ([path, { version, optional }]) => !path || optional || installed[path]?.version === version,
  );
}

/**
 * @param {string} label
 * @param {string} stamp The file that records the inputs of the last success.
 * @param {string[]} inputs
 * @param {string[]} command Arguments for node.
 */
function step(label, stamp, inputs, command) {
  const hash = createHash('sha256');
  for (const file of inputs.flatMap(filesUnder)) hash.update(file).update(readFileSync(file));
  const digest = hash.digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  rmSync(stamp, { force: true });
  run(label, command);
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, digest);
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19))
  quit(`Install Node 20.19 or later (https://nodejs.org); this is ${process.versions.node}.`);
const npm = process.env.npm_execpath ?? quit('Run this through npm: npm start, npm test or npm run build.');

const shared = ['package-lock.json', 'package.json', 'tsconfig.base.json', 'scripts'];
if (!packagesMatchLock()) {
  run('Installing packages', [
    npm,
    'ci',
    '--include=dev',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
  ]);
}
if (!process.argv.includes('--packages-only')) {
  step(
    'Building the kernel',
    'dist/.kernel',
    [...shared, 'tsconfig.json', 'index.ts', 'engines', 'widgets', 'kernel-bridge', 'bench'],
    ['scripts/build-kernel.js'],
  );
  step(
    'Building the JupyterLab extension',
    'dist/.extension',
    [...shared, 'widgets', 'extension'],
    ['scripts/build-extension.js'],
  );
}
