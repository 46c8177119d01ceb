import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { packageRoot } from '../../kernel-bridge/environment/paths.js';
import { chromium, needs, scratchFolder } from '../support/environment.js';
import { Lab } from '../support/lab.js';

const lab = new Lab(scratchFolder());
const test = needs('chromium');
beforeAll(() => chromium && lab.start());
afterAll(() => lab.stop());
afterEach(() => expect(lab.problems.splice(0)).toEqual([]));

/** Checks that every panel of the named cells is drawn, in both themes. */
async function review(cells: Record<string, number>) {
  expect(await lab.page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').allInnerTexts()).toEqual([]);
  for (const theme of ['Dark', 'Light'] as const) {
    await lab.theme(theme);
    for (const [name, index] of Object.entries(cells)) {
      const scene = await lab.figure(index);
      const panels = await scene.locator('.lb-panel').count();
      expect(panels).toBeGreaterThan(0);
      await expect.poll(() => scene.locator('.js-plotly-plot').count(), { timeout: 30_000 }).toBe(panels);
      const ink = theme === 'Dark' ? 'rgb(232, 234, 237)' : 'rgb(31, 35, 40)';
      await expect
        .poll(() => scene.locator('.xtitle').first().getAttribute('style'), { timeout: 30_000 })
        .toContain(ink);
      await lab.screenshot(await lab.figure(index), `${name}-${theme.toLowerCase()}`);
    }
  }
}

test('the tour runs offline and draws every view', async () => {
  copyFileSync(join(packageRoot, 'notebooks', 'tour.ipynb'), join(lab.folder, 'tour.ipynb'));
  await lab.open('tour.ipynb');
  await lab.command('notebook:run-all-cells');
  await review({ dataset: 1, monitor: 3, explorer: 5, prediction: 9 });
  expect(await lab.cell(7).innerText()).toMatch(/gpfa\s+│ -\d+/);
  await lab.cell(4).evaluate((cell) => cell.scrollIntoView());
  await lab.screenshot(lab.page, 'tour');
});

test('continuous signals with gaps have their views too', async () => {
  await lab.open('signals.ipynb', [
    `import { lds, load, save } from 'latentbook';
     const truth = lds().withParams({ A: [[0.97, -0.15], [0.15, 0.97]], Q: [[0.05, 0], [0, 0.05]], C: [[1, 0], [0, 1], [1, 1], [1, -2]], R: [0.2, 0.2, 0.5, 0.5] });
     const { data: whole } = await truth.simulate({ steps: 400, binSize: 0.05 });
     const values = whole.trials[0].values.clone();
     values.data.fill(NaN, 4 * 150, 4 * 190);
     const data = whole.with([{ values }], { channels: ['Fz', 'Cz', 'Pz', 'Oz'] });
     data`,
    'const fit = await lds({ latents: 2, restarts: 3 }).fit(data);',
    'fit',
    'await fit.infer(data)',
    'await fit.forecast(data, { steps: 40 })',
    `await save(fit, 'signals.latent'); await load('signals.latent')`,
  ]);
  await lab.command('notebook:run-all-cells');
  await review({ traces: 0, restarts: 1, 'explorer-lds': 2, posterior: 3, forecast: 4, parameters: 5 });
});
