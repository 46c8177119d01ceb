import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { encodeScene, toBase64 } from '../../widgets/figure/codec.js';
import { flowField, regimeStrip, table } from '../../widgets/figure/kit.js';
import { FIGURE_MIME } from '../../widgets/figure/names.js';
import { indices } from '../support/dense.js';
import { chromium, needs, notebook, scratchFolder } from '../support/environment.js';
import { Lab } from '../support/lab.js';

const lab = new Lab(scratchFolder());
const test = needs('chromium');
beforeAll(() => chromium && lab.start());
afterAll(() => lab.stop());
afterEach(() => expect(lab.problems.splice(0)).toEqual([]));

const eventually = (probe) => expect.poll(probe, { timeout: 60_000 });

/** Opens a notebook that nobody has trusted, with these figure descriptions as its outputs. */
async function openSaved(name: string, descriptions: object[]) {
  const document = JSON.parse(notebook(descriptions.map(() => '')));
  descriptions.forEach(
    (description, i) =>
      (document.cells[i].outputs = [
        { output_type: 'display_data', metadata: {}, data: { [FIGURE_MIME]: description } },
      ]),
  );
  writeFileSync(join(lab.folder, name), JSON.stringify(document));
  await lab.open(name);
}

const described = (rows) => ({
  version: 1,
  scene: encodeScene(
    { figure: { title: 'Figure', facts: [], warnings: [], legend: [], rows }, controls: [], choices: {}, revision: 0 },
    toBase64,
  ),
});

test('NaN and Infinity reach the browser over the comm, and are drawn as gaps', async () => {
  await lab.open('gaps.ipynb', [
    `import { Dataset } from 'latentbook'; new Dataset([{ values: [[0, 1, 2, 3]] }, { values: [[1, NaN, 2, 0], [Infinity, 0, 1, 3]] }])`,
  ]);
  await lab.run(0);
  await lab.cell(0).getByLabel('Trial', { exact: true }).selectOption('2');
  const plot = lab.cell(0).locator('[data-kind=heat-map] .js-plotly-plot');
  await eventually(() => plot.evaluate((root) => root.data[0].z)).toEqual([
    [1, null],
    [null, 0],
    [2, 1],
    [0, 3],
  ]);
  expect(await lab.colouredShare(plot)).toBeGreaterThan(0.1);
});

test('names that look like markup stay text, everywhere', async () => {
  const names = ['<img src=x onerror=alert(1)>', '<a href="/x">b</a>', '$x^2$ %{y} &amp;'];
  await lab.open('names.ipynb', [
    `import { Dataset, Random, fa } from 'latentbook';
     const names = ${JSON.stringify(names)}, random = new Random();
     const trials = [0, 1, 0, 1].map((n) => ({ id: names[n], labels: { [names[0]]: names[n] }, values: Array.from({ length: 9 }, () => random.normals(3)) }));
     await fa({ latents: 1 }).fit(new Dataset(trials, { channels: names }), { monitor: false })`,
  ]);
  await lab.run(0);
  const scene = await lab.figure(0);
  expect(await scene.getByLabel('Channel', { exact: true }).locator('option').allTextContents()).toEqual(names);
  expect(await scene.locator('[data-kind=heat-map]').first().locator('g.ytick').allTextContents()).toEqual([
    '<img src=x oner…',
    '<a href="/x">b<…',
    names[2],
  ]);
  expect(await scene.locator('img, a[href], svg a').count()).toBe(0);
});

test("one 3-D plot redrawn twenty times stays drawn, and Jupyter's own widgets work", async () => {
  await lab.open('redraw.ipynb', [
    `import { dataset, fa } from 'latentbook'; await fa().fit(await dataset('simulated-reaches'), { monitor: false })`,
    `import { Widget } from 'latentbook';
     const controls = (name) => ({ _model_name: name + 'Model', _view_name: name + 'View', _model_module: '@jupyter-widgets/controls', _view_module: '@jupyter-widgets/controls', _model_module_version: '2.0.0', _view_module_version: '2.0.0' });
     const box = new Widget({ ...controls('Checkbox'), value: false, description: 'tick' });
     box.onChange = ({ value }) => box.set({ description: 'now ' + value });
     new Widget({ ...controls('VBox'), children: [box] })`,
  ]);
  await lab.command('notebook:run-all-cells');
  const scene = await lab.figure(0);
  for (const trial of indices(20)) {
    await scene.getByLabel('Trial', { exact: true }).selectOption({ index: trial + 1 });
    await scene.getByText(`Data, trial ${trial + 2}`, { exact: true }).waitFor();
  }
  const solid = (await lab.figure(0)).locator('[data-kind=trajectories]');
  expect(await solid.locator('canvas').count()).toBeGreaterThan(0);
  expect(await lab.colouredShare(solid)).toBeGreaterThan(0.02);
  await lab.cell(1).getByRole('checkbox').check();
  await lab.cell(1).getByText('now true').waitFor();
});

test('of twenty 3-D plots in one notebook none goes blank', async () => {
  const helix = [Math.cos, Math.sin, Math.sqrt].map((curve) => Float32Array.from(indices(200), (t) => curve(t / 5)));
  const axis = { label: 'x' };
  const panel = {
    kind: 'trajectories',
    title: 'Helix',
    x: axis,
    y: axis,
    z: axis,
    series: [{ style: 'line', colour: 0, x: helix[0], y: helix[1], z: helix[2] }],
  };
  await openSaved('twenty.ipynb', [
    described(indices(5).map(() => ({ height: 200, panels: indices(4).map(() => panel) }))),
  ]);
  const panels = (await lab.figure(0)).locator('.lb-panel');
  for (const i of indices(20)) await eventually(() => lab.colouredShare(panels.nth(i))).toBeGreaterThan(0.01);
  expect(await panels.filter({ has: lab.page.locator('canvas') }).count()).toBe(4);
  await panels.first().hover();
  await panels.first().locator('canvas').first().waitFor();
  await lab.screenshot(await lab.figure(0), 'twenty');
});

test('the rest of the kit draws with no kernel, and a bad description gets a sentence', async () => {
  const axis = (label: string) => ({ label, range: [-2, 2] });
  const panels = [
    flowField('Flow', [axis('x'), axis('y')], (x, y) => [-y - 0.3 * x, x]),
    regimeStrip(
      'Regimes',
      indices(90).map((t) => Math.floor(t / 13) % 3),
      { x: { label: 'Step' } },
    ),
    table('Scores', ['model', 'score'], [['<b>fa</b>', 1]]),
  ];
  await openSaved('kit.ipynb', [
    described([{ height: 280, panels }]),
    { version: 99 },
    { version: 1, scene: { figure: 'x' } },
  ]);
  const scene = await lab.figure(0);
  expect([await scene.locator('.js-plotly-plot').count(), await scene.locator('td').first().innerText()]).toEqual([
    2,
    '<b>fa</b>',
  ]);
  await lab.screenshot(scene, 'kit');
  expect(await lab.cell(1).innerText()).toContain('A newer Latentbook');
  expect(await lab.cell(2).innerText()).toContain('description is damaged');
});
