import { expect, test } from 'vitest';
import { Dataset, Matrix, Random, gpfa } from '../../index.js';
import { decodeScene, encodeScene, toBase64 } from '../../widgets/figure/codec.js';
import { heatMap, series, traces } from '../../widgets/figure/kit.js';
import { ticks } from '../../widgets/figure/scales.js';
import { figureSvg } from '../../widgets/svg/figure.js';
import { datasetView } from '../../widgets/views/dataset.js';
import { fitView } from '../../widgets/views/fit.js';
import { expectClose, indices } from '../support/dense.js';
import { gpfaParams, noise } from '../support/problems.js';

const axis = { label: 'x' };
const sceneOf = (figure) => ({ figure, controls: [], choices: {}, revision: 0 });
const withPanel = (panel) =>
  sceneOf({ title: '', facts: [], warnings: [], legend: [], rows: [{ height: 100, panels: [panel] }] });

test('numbers survive as text and as unaligned buffers, with large offsets intact', () => {
  const scene = withPanel(
    traces('', axis, axis, [series([1e9 + 0.001, 1e9 + 0.002, 1e9 + 0.003], [NaN, -Infinity, 0.5])]),
  );
  const unaligned = (bytes: Uint8Array) => new DataView(Uint8Array.of(0, ...bytes).buffer, 1);
  for (const wrap of [toBase64, unaligned]) {
    const [{ x, y }] = decodeScene(encodeScene(scene, wrap)).figure.rows[0].panels[0].series;
    expect([[...x], [...y]]).toEqual([
      [1e9 + 0.001, 1e9 + 0.002, 1e9 + 0.003],
      [NaN, -Infinity, 0.5],
    ]);
  }
});

test('a description cannot smuggle in attributes or styles', () => {
  const panel = traces('', axis, axis, [series([0], [0])]);
  const decoded = (changes) => decodeScene(encodeScene(withPanel({ ...panel, ...changes }), toBase64));
  expect(decoded({ images: [{ source: '/x.png' }] }).figure.rows[0].panels[0]).not.toHaveProperty('images');
  expect(() => decoded({ series: [{ ...panel.series[0], colour: 'url(/x)' }] })).toThrow();
});

test('names stay text in the picture', () => {
  const svg = figureSvg(
    datasetView(Dataset.from([[0.5, 1]], { channels: ['<script>&"', '\u0000\ud800'] })).draw({ style: 1 }),
  );
  expect(svg).toContain('&#60;script&#62;&#38;&#34;');
  expect(svg).not.toMatch(/<script|\p{Cc}|\p{Cs}/u);
});

test('a long series is thinned without losing its peak, and a large map is averaged', () => {
  const { x, y } = series(
    indices(100_000),
    indices(100_000).map((t) => (t === 54_321 ? 9 : Math.sin(t))),
  );
  expect(y.length).toBeLessThanOrEqual(2000);
  expect(x[y.indexOf(9)]).toBe(54_321);
  const map = heatMap(
    '',
    Matrix.build(1, 1000, (_, j) => j),
    { x: axis, y: axis },
  );
  expect([map.columns, map.start, map.step, map.values[3]]).toEqual([500, 0.5, 2, 6.5]);
});

test('ticks are round, and inside any range', () => {
  expect(ticks(axis, [-0.05, 0.33], 4).map(({ text }) => text)).toEqual(['0', '0.1', '0.2', '0.3']);
  const random = new Random(1);
  for (let round = 0; round < 200; round++) {
    const [low, width] = [random.normal() * 1000, 10 ** (2 * random.normal())];
    const found = ticks(axis, [low, low + width], 6);
    expect(found.length).toBeGreaterThanOrEqual(2);
    expect(found.every(({ at }) => at >= low && at <= low + width)).toBe(true);
  }
});

test("the explorer draws the chosen trial's posterior with its 95% band, in milliseconds, coloured by condition", async () => {
  const random = new Random(2);
  const plain = noise(random, [9, 9, 9, 7], 4, 0, 0.02);
  const data = plain.with(plain.trials.map((trial, i) => ({ ...trial, labels: { side: i % 2 ? 'left' : 'right' } })));
  const fit = gpfa().withParams(gpfaParams(random, 4, [0.05, 0.1, 0.2]));
  const { rows, legend } = fitView(fit, data).draw({ trial: 3 });
  const { mean, covariance } = (await fit.infer(data, { orthonormal: true })).trials[3];
  const second = rows[1].panels[1];
  const { x, y, upper } = second.series.at(-1);
  expect([second.x.label, legend.slice(1), rows[0].panels[0].kind]).toEqual([
    'Time (ms)',
    [
      { name: 'side left', colour: 0 },
      { name: 'side right', colour: 1 },
    ],
    'trajectories',
  ]);
  expectClose(
    [x, y, upper],
    [
      indices(7).map((t) => 20 * t),
      mean.column(1),
      indices(7).map((t) => mean.get(t, 1) + 1.96 * Math.sqrt(covariance.at(t).get(1, 1))),
    ],
    1e-5,
  );
});
