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
  console.error(`${label}...`);
  rmSync(stamp, { force: true });
  // Standard output is kept clear for commands that print JSON.
  if (spawnSync(process.execPath, command, { stdio: ['ignore', 2, 2] }).status !== 0)
    quit(`${label} failed: see above.`);
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, digest);
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19))
  quit(`Install Node 20.19 or later (https://nodejs.org); this is ${process.versions.node}.`);
const npm = process.env.npm_execpath ?? quit('Run this through npm: npm start, npm test or npm run build.');

const shared = ['package-lock.json', 'package.json', 'tsconfig.base.json', 'scripts'];
step(
  'Installing packages',
  'node_modules/.latentbook',
  ['package-lock.json'],
  [npm, 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'],
);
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
