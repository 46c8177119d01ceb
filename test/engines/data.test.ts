import { describe, expect, test } from 'vitest';
import { Dataset, Random, binSpikes } from '../../index.js';
import { indices } from '../support/dense.js';

const column = (data: Dataset, trial = 0) => [...data.trials[trial].values.column(0)];

describe('Dataset', () => {
  test('describes itself over the observed values', () => {
    const data = new Dataset(
      [
        {
          values: [
            [1, null],
            [3, 4],
          ],
        },
        { values: [[NaN, 8]] },
      ],
      { channels: ['a', 'b'] },
    );
    expect(data.describe()).toMatchObject({
      trials: 2,
      channels: 2,
      lengths: [2, 1],
      names: ['a', 'b'],
      means: [2, 6],
      missing: 2,
    });
  });

  test('one row is one step, and a flat list is one channel', () => {
    expect(Dataset.from([[1, 2]]).describe()).toMatchObject({ channels: 2, lengths: [1] });
    expect(Dataset.from([1, 2]).describe()).toMatchObject({ channels: 1, lengths: [2] });
  });

  test.each([
    [() => new Dataset([]), /at least one trial/],
    [() => new Dataset([[[1]]]), /Trial 1 must be an object with `values`/],
    [() => Dataset.from([[1, 2], [3]]), /step 2 has 1 value, but step 1 has 2/],
    [() => Dataset.from([[1, '2']]), /step 1, column 2 holds a value of type string/],
    [() => new Dataset([{ values: [[1, 2]] }, { values: [[1]], id: 'b' }]), /Trial b has 1 channel, not 2/],
    [() => Dataset.from([[1, 2]], { channels: ['a', 'a'] }), /Two channels are named "a"/],
    [() => Dataset.from([1, 2], { inputs: [0, NaN] }), /input "input1" at step 2/],
    [() => Dataset.from([1, 2], { times: [1, 1] }), /does not increase, at step 2/],
    [() => Dataset.from([1, 2], { binSize: -1 }), /binSize must be a positive/],
    [() => Dataset.from([1, 2], { groups: { V1: ['x'] } }), /no channel "x"/],
    [() => Dataset.from([1, -2]).transformed('sqrt'), /trial 1, step 2, channel "ch1" is -2/],
    [() => Dataset.from([1, 2]).select({ trials: [3] }), /no trial at position 3/],
    [() => Dataset.from([1, 2], { binSize: 0.02 }).rebin(0.03), /not a whole multiple/],
  ])('refuses bad input, naming the place (%#)', (make, message) => expect(make).toThrow(message));

  test('rebinning sums counts, averages other values, and does not undercount a gap', () => {
    const counts = Dataset.from([1, 2, 3, NaN, 5], { binSize: 0.01 }).rebin(0.02);
    expect([column(counts), counts.binSize, counts.notices]).toEqual([
      [3, NaN],
      0.02,
      ['A last, partial bin was dropped from 1 trial.'],
    ]);
    expect(column(Dataset.from([0.5, 1.5, 3, NaN], { binSize: 0.01 }).rebin(0.02))).toEqual([1, 3]);
  });

  test('selecting keeps names, groups and labels with their values', () => {
    const data = new Dataset([{ values: [[1, 2, 3]] }, { values: [[4, 5, 6]], labels: { side: 'left' } }], {
      groups: { V1: ['ch1'], V2: ['ch2', 'ch3'] },
    });
    const part = data.select({
      channels: ['ch3', 'ch1', 'ch2'],
      exclude: ['ch1'],
      trials: ({ labels }) => labels.side === 'left',
    });
    expect([part.channels, part.groups, part.trials[0].id, part.trials[0].values.toArray()]).toEqual([
      ['ch3', 'ch2'],
      { V2: ['ch2', 'ch3'] },
      2,
      [[6, 5]],
    ]);
  });

  test('cutting uses every step once and keeps its time', () => {
    for (const steps of indices(12).map((i) => i + 1)) {
      const pieces = Dataset.from(indices(23), { binSize: 1 }).cut(steps);
      expect(Math.max(...pieces.lengths)).toBeLessThanOrEqual(steps);
      expect(pieces.trials.flatMap((_, i) => column(pieces, i))).toEqual(indices(23));
      expect(pieces.trials.flatMap((_, i) => [...pieces.times(i)])).toEqual(indices(23));
    }
  });
});

describe('binSpikes', () => {
  test('a spike at 0.3 s lands in the 0.1 s bin that starts there', () => {
    expect(column(binSpikes([[0.3, 0.2999999]], { binSize: 0.1 }))).toEqual([0, 0, 1, 1]);
  });

  test.each([0, 108_000_000])('consecutive 30 kHz samples from number %i on land in consecutive bins', (first) => {
    const times = indices(5000).map((i) => (first + i) / 30_000);
    const data = binSpikes([times], {
      binSize: 1 / 30_000,
      trials: [{ start: first / 30_000, end: (first + 5000) / 30_000 }],
    });
    expect(column(data)).toEqual(times.map(() => 1));
  });

  test('100 trials of 50 units with spikes on the edges agree with integer arithmetic, with one notice', () => {
    const random = new Random(1);
    const ticks = indices(50).map(() => indices(2000).map(() => 10 * random.integer(15_000)));
    const trials = indices(100).map((n) => ({ start: (1500 * n) / 1000, end: (1500 * n + 1000) / 1000 }));
    const data = binSpikes(
      ticks.map((unit) => unit.map((tick) => tick / 1000)),
      { binSize: 0.02, trials },
    );
    const expected = trials.map(() => new Float64Array(50 * 50));
    ticks.forEach((unit, i) =>
      unit.forEach(
        (tick) => tick % 1500 < 1000 && expected[Math.floor(tick / 1500)][Math.floor((tick % 1500) / 20) * 50 + i]++,
      ),
    );
    expect(data.trials.map(({ values }) => values.data.join())).toEqual(expected.map((counts) => counts.join()));
    expect(data.notices).toEqual([expect.stringMatching(/spikes fell outside/)]);
  });

  test('bad times and absurd sizes are refused', () => {
    expect(() => binSpikes([[0], [1, NaN]], { binSize: 1 })).toThrow(/Spike 2 of unit 2/);
    expect(() => binSpikes([[3600]], { binSize: 1e-6 })).toThrow(/over the limit/);
  });
});
