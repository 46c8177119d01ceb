// Builds the prebuilt JupyterLab extension into dist/labextension.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';

const staging = resolve('dist/extension-staging');
rmSync(staging, { recursive: true, force: true });

// JupyterLab supplies its own packages. plotly.js becomes a chunk that loads with the first figure.
const { metafile } = await build({
  metafile: true,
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
execFileSync(process.execPath, [builder, '--core-package-file', core, staging], { encoding: 'utf8', stdio: 'pipe' });
rmSync(staging, { recursive: true });

// The builder cannot see into the bundle, so the notices that the bundled packages require are gathered here.
const bundled = new Set(
  Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
);
const notices = [...bundled].sort().map((folder) => {
  const { name, license } = readJson(`${folder}/package.json`);
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  return `${name} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8') : ''}`;
});
writeFileSync('dist/labextension/third-party-notices.txt', notices.join('\n\n'));
