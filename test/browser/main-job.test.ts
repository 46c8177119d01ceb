import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import {
  ELEPHANT_LOG_LIKELIHOOD,
  chromium,
  needs,
  recording,
  recordingOptions,
  scratchFolder,
} from '../support/environment.js';
import { Lab } from '../support/lab.js';

const lab = new Lab(scratchFolder());
beforeAll(() => chromium && lab.start());
afterAll(() => lab.stop());
afterEach(() => expect(lab.problems.splice(0)).toEqual([]));

const eventually = (probe) => expect.poll(probe, { timeout: 60_000 });
const textOf = (index: number, part: string) => lab.cell(index).locator(part).first().innerText();
const iterationOf = async (index: number) =>
  Number(/iteration ([\d,]+)/.exec(await textOf(index, '.lb-facts'))?.[1].replaceAll(',', ''));

async function expectMoving(index: number) {
  await eventually(() => iterationOf(index)).toBeGreaterThan(0);
  const curve = () => lab.cell(index).locator('.js-line').first().getAttribute('d');
  const [iteration, drawn] = [await iterationOf(index), await curve()];
  await eventually(() => iterationOf(index)).toBeGreaterThan(iteration);
  await eventually(curve).not.toBe(drawn);
}

async function pickTrial(index: number, trial: number) {
  const [id] = await lab
    .cell(index)
    .getByLabel('Trial', { exact: true })
    .selectOption({ index: trial - 1 });
  await eventually(() => textOf(index, '.lb-scene')).toMatch(new RegExp(`(Data, t|T)rial ${id}\\b`));
  return id;
}

needs('chromium', 'data')('fits real spikes, stops a second fit, and survives a reload and a restart', async () => {
  await lab.open('main.ipynb', [
    `import { gpfa, read } from 'latentbook';
     import { backend } from ${JSON.stringify(join(import.meta.dirname, '../../dist/engines/linalg/backend.js'))};
     const data = await read(${JSON.stringify(recording)}, ${JSON.stringify(recordingOptions)});
     data`,
    'const fit = await gpfa({ latents: 8 }).fit(data);\nconsole.log(JSON.stringify([backend().name, fit.logLikelihood]))',
    'fit',
    'const second = await gpfa({ latents: 8, tolerance: 0, iterations: 1e6 }).fit(data);\nconsole.log(second.stopReason, second.objective.length)',
  ]);
  await lab.run(0);
  expect(await textOf(0, '.lb-title')).toBe('Dataset: 56 trials, 53 channels');
  expect(await textOf(0, '.lb-facts')).toContain('20 ms a step');

  await lab.cell(1).evaluate((cell) => {
    window.seen = new Set();
    new MutationObserver(() => window.seen.add(cell.querySelector('.lb-title')?.textContent)).observe(cell, {
      childList: true,
      subtree: true,
    });
  });
  await lab.run(1);
  expect(await lab.page.evaluate(() => [...window.seen].filter(Boolean))).toEqual(['Fitting gpfa', 'gpfa: converged']);
  expect(await textOf(1, '.lb-title')).toBe('gpfa: converged');
  const [blas, logLikelihood] = JSON.parse(await textOf(1, '.jp-RenderedText'));
  expect(blas).toBe('OpenBLAS');
  expect(logLikelihood).toBeGreaterThanOrEqual(ELEPHANT_LOG_LIKELIHOOD);

  await lab.run(2);
  const explorer = await lab.figure(2);
  const solid = explorer.locator('[data-kind=trajectories]');
  await solid.locator('canvas').first().waitFor();
  await eventually(() => lab.colouredShare(solid)).toBeGreaterThan(0.02);
  expect(await explorer.locator('.js-fill').count()).toBeGreaterThanOrEqual(8);
  await lab.screenshot(explorer, 'motor-cortex');

  // The monitor moves, other widgets answer meanwhile, and Stop keeps what there is.
  await lab.run(3, false);
  await expectMoving(3);
  expect(await textOf(3, '.lb-facts')).toMatch(/about .* left/);
  await lab.screenshot(lab.cell(3).locator('.lb-scene'), 'monitor-running');
  await pickTrial(2, 7);
  await lab.cell(3).getByRole('button', { name: 'Stop' }).click();
  await eventually(() => textOf(3, '.lb-title')).toBe('gpfa: stopped');
  await eventually(() => textOf(3, '.jp-RenderedText')).toMatch(/^stopped \d+/);

  // A reload in the middle of a fit finds every widget alive.
  await lab.run(3, false);
  await expectMoving(3);
  await lab.save();
  await lab.page.reload();
  await lab.ready();
  await expectMoving(3);
  await pickTrial(0, 3);
  await lab.cell(3).getByRole('button', { name: 'Stop' }).click();
  await eventually(() => textOf(3, '.lb-title')).toBe('gpfa: stopped');
  const lastTrial = await pickTrial(2, 12);

  await eventually(async () => {
    await lab.save();
    return JSON.parse(readFileSync(join(lab.folder, 'main.ipynb'), 'utf8')).cells[2].outputs[0].data[
      'application/vnd.latentbook.figure+json'
    ].scene.choices.trial;
  }).toBe(11);
  await lab.stop();
  await lab.start();
  await lab.open('main.ipynb');
  const saved = await lab.figure(2);
  expect(await saved.innerText()).toMatch(new RegExp(`Disconnected[^]*Data, trial ${lastTrial}`));
  expect(await saved.getByLabel('Trial', { exact: true }).isDisabled()).toBe(true);
  await eventually(() => lab.colouredShare(saved.locator('[data-kind=trajectories]'))).toBeGreaterThan(0.02);
  expect(await textOf(3, '.lb-title')).toBe('gpfa: stopped');
  expect(await lab.page.locator('.jp-Notebook').innerText()).not.toMatch(/model not found|Loading widget/);
  await lab.screenshot(saved, 'disconnected');
});

needs('chromium')('the server wants its token', async () => {
  expect((await fetch(`${lab.address.origin}/api/contents`)).status).toBe(403);
  expect((await fetch(`${lab.address.origin}/api/contents${lab.address.search}`)).status).toBe(200);
});
