// Builds the prebuilt JupyterLab extension into dist/labextension.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';

const staging = resolve('dist/extension-staging');
rmSync(staging, { recursive: true, force: true });

// JupyterLab supplies its own packages. plotly.js becomes a chunk that loads with the first figure.
await build({
  entryPoints: ['extension/index.ts'],
  outdir: staging,
  bundle: true,
  splitting: true,
  format: 'esm',
  target: 'es2022',
  external: ['@jupyterlab/*', '@jupyter-widgets/*', '@lumino/*'],
  define: { global: 'globalThis' },
  loader: { '.css': 'empty' },
  logLevel: 'warning',
});

/** @param {string} path */
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const manifest = { ...readJson('extension/manifest.json'), version: readJson('package.json').version };
writeFileSync(`${staging}/package.json`, JSON.stringify(manifest, undefined, 2));
copyFileSync('extension/style.css', `${staging}/style.css`);

const builder = 'node_modules/@jupyter/builder/lib/build-labextension.js';
const core = resolve('node_modules/@jupyterlab/core-meta/core.package.json');
execFileSync(process.execPath, [builder, '--core-package-file', core, staging], { encoding: 'utf8' });
rmSync(staging, { recursive: true });
