import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { models } from '../index.js';
import { packageRoot } from '../kernel-bridge/environment/paths.js';
import { readOptions } from '../kernel-bridge/files/options.js';
import { indices } from './support/dense.js';
import { dataFolder, needs, recording, scratchFolder } from './support/environment.js';
import { Kernel } from './support/kernel.js';

const folder = scratchFolder();
const pageText = (page: string) => readFileSync(join(packageRoot, page), 'utf8');

for (const page of [
  'README.md',
  ...readdirSync(join(packageRoot, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]) {
  const examples = [...pageText(page).matchAll(/^```ts\n([^]*?)^```/gm)].map((match) => match[1]);
  if (examples.length === 0) continue;
  needs('data')(`the examples of ${page} run, in order`, async () => {
    vi.stubEnv('LATENTBOOK_DATA', dataFolder);
    writeFileSync(join(folder, 'session.mat'), readFileSync(recording));
    writeFileSync(
      join(folder, 'signals.csv'),
      ['trial,time,cue,a,b', ...indices(60).map((t) => [t >> 4, t / 10, t % 2, Math.sin(t), Math.cos(t * t)])].join(
        '\n',
      ),
    );
    const kernel = new Kernel();
    await kernel.start(folder);
    try {
      for (const example of examples) expect((await kernel.run(example)).traceback, example).toBeUndefined();
    } finally {
      await kernel.stop();
    }
  });
}

needs()('the manual names every option', () => {
  const absent = (page: string, names: string[]) => names.filter((name) => !pageText(page).includes(`\`${name}\``));
  expect(
    absent(
      'docs/models.md',
      models().flatMap(({ name, options }) => [name, ...Object.keys(options.properties)]),
    ),
  ).toEqual([]);
  expect(absent('docs/data.md', Object.keys(readOptions.shape))).toEqual([]);
});
