import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { InputError, Random, read } from '../../index.js';
import { datasetFromArrays } from '../../kernel-bridge/files/arrays.js';
import { parseMat } from '../../kernel-bridge/files/mat.js';
import { dataFolder, needs, python, recording, recordingOptions, scratchFolder } from '../support/environment.js';

const folder = scratchFolder();
const formats = join(dataFolder, 'formats');

beforeAll(() => {
  const script = `
import sys, numpy as np
from scipy import io, sparse
trials = np.array([(7, "left", np.arange(6).reshape(2, 3)), (9, "right", np.arange(8).reshape(2, 4))], dtype=[("trialId", "O"), ("side", "O"), ("y", "O")])
cells = np.empty(2, object)
cells[:] = [np.ones((4, 2), np.float32), np.zeros((3, 2), np.int64)]
io.savemat(sys.argv[1] + "/one.mat", {"session": {"trials": trials}, "rate": 50.0}, do_compression=True)
io.savemat(sys.argv[1] + "/many.mat", {"cells": cells, "cube": np.arange(24).reshape(2, 3, 4), "square": sparse.csc_matrix(np.eye(3)), "z": np.array([1j, 2]), "long": np.ones((2, 40)), "trials": trials})`;
  python('-c', script, folder);
});

test('finds the one candidate, tells time by its unequal lengths, and keeps ids and labels', async () => {
  const data = await read(join(folder, 'one.mat'));
  expect(data.trials.map(({ id, labels }) => [id, labels])).toEqual([
    [7, { side: 'left' }],
    [9, { side: 'right' }],
  ]);
  expect(data.trials[0].values.toArray()).toEqual([
    [0, 3],
    [1, 4],
    [2, 5],
  ]);
});

test('reads cells, three axes and sparse arrays, and never guesses silently', async () => {
  const many = (options = {}) => read(join(folder, 'many.mat'), options);
  expect((await many({ variable: 'cells' })).lengths).toEqual([4, 3]);
  expect((await many({ variable: 'cube', layout: 'trial-by-channel-by-time' })).trials[1].values.toArray()[2]).toEqual([
    14, 18, 22,
  ]);
  expect((await many({ variable: 'square', layout: 'time-by-channel' })).trials[0].values.toArray()[1]).toEqual([
    0, 1, 0,
  ]);
  expect((await many({ variable: 'long' })).notices.join()).toMatch(/Took the longer axis .* `layout`/);
  await expect(many()).rejects.toThrow(/option `variable`: cells \(2 of 4 × 2 and other shapes\), cube \(2 × 3 × 4\)/);
  await expect(many({ variable: 'square' })).rejects.toThrow(/Either axis .* `layout`/);
  await expect(many({ variable: 'cube' })).rejects.toThrow(/option `layout`/);
  await expect(many({ variable: 'z' })).rejects.toThrow(/z holds complex numbers/);
  await expect(many({ variable: 'nope' })).rejects.toThrow(/no array "nope". There are: cells/);
});

test('a cut or corrupted file is read or refused, and never crashes the reader', () => {
  const random = new Random(1);
  let refused = 0;
  for (const name of ['one.mat', 'many.mat']) {
    const whole = readFileSync(join(folder, name));
    for (let round = 0; round < 3000; round++) {
      const bytes = Buffer.from(round % 4 ? whole : whole.subarray(0, random.integer(whole.length)));
      for (let hits = round % 4; hits > 0; hits--)
        bytes[124 + random.integer(bytes.length - 124)] = random.integer(256);
      try {
        datasetFromArrays(parseMat(bytes), {
          variable: ['trials.y', 'square', 'cells', undefined][random.integer(4)],
          layout: 'channel-by-time',
        });
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        refused++;
      }
    }
  }
  expect(refused).toBeGreaterThan(1000);
});

needs('data')('every real array of the version 5 to 7 files is what SciPy reads', () => {
  const script = `
import json, sys, warnings, numpy as np
from scipy import io, sparse
warnings.simplefilter("ignore")
def leaves(value):
    if sparse.issparse(value): value = value.toarray()
    if not isinstance(value, np.ndarray) or value.dtype.kind in "USc": return []
    flat = value.ravel(order="F")
    if value.dtype.names: return [leaf for item in flat for name in value.dtype.names for leaf in leaves(item[name])]
    if value.dtype == object: return [leaf for item in flat for leaf in leaves(item)]
    return [[list(value.shape), float(np.nan_to_num(flat.astype(float), posinf=0, neginf=0) @ np.cos(np.arange(flat.size)))]] if flat.size else []
print(json.dumps([[leaf for name, value in io.loadmat(path).items() if name[0] != "_" for leaf in leaves(value)] for path in sys.argv[1:]]))`;
  const leaves = (node) => {
    if (node.kind === 'list') return node.items.flatMap(leaves);
    if (node.kind === 'records') return node.records.flatMap((record) => [...record.values()].flatMap(leaves));
    const values = node.kind === 'numeric' ? node.values() : [];
    return values.length
      ? [[node.shape, values.reduce((sum, value, i) => sum + (Number.isFinite(value) ? value * Math.cos(i) : 0), 0)]]
      : [];
  };
  const paths = readdirSync(join(formats, 'mat'))
    .filter((name) => /\.mat$/.test(name) && !name.includes('4.2c'))
    .map((name) => join(formats, 'mat', name));
  expect(paths.length).toBeGreaterThan(30);
  JSON.parse(python('-c', script, ...paths)).forEach((expected, i) => {
    const found = [...parseMat(readFileSync(paths[i])).values()].flatMap(leaves);
    expect(found, paths[i]).toEqual(expected.map(([shape, checksum]) => [shape, expect.closeTo(checksum, 4)]));
  });
  const text = (name: string) => [...parseMat(readFileSync(join(formats, 'mat', name))).values()][0];
  expect(text('teststringarray_7.4_GLNX86.mat')).toEqual({ kind: 'text', rows: ['one  ', 'two  ', 'three'] });
  expect(text('testunicode_7.4_GLNX86.mat').rows[0]).toContain('すべての人間');
});

needs('data')('reads laboratory files, and says what to do with other versions', async () => {
  const { transform, ...counting } = recordingOptions;
  const data = await read(recording, counting);
  expect(data.describe()).toMatchObject({
    trials: 56,
    channels: 53,
    binSize: 0.02,
    lengths: new Array(56).fill(20),
    notices: [],
  });
  expect(data.summary.means.reduce((a, b) => a + b) * 56 * 20).toBeCloseTo(16_548, 6);
  const reaches = await read(join(formats, 'mat', 'ex2_rawspiketrains.mat'), { variable: 'D.data' });
  expect([reaches.trials.length, reaches.channels.length, reaches.trials[0].labels.condition]).toEqual([
    112,
    61,
    'reach1',
  ]);
  await expect(read(join(formats, 'mat73', 'testfile1.mat'))).rejects.toThrow(/MATLAB 7.3 file.*-v7/);
  await expect(read(join(formats, 'mat', 'testmatrix_4.2c_SOL2.mat'))).rejects.toThrow(
    /not a MATLAB file of version 5 to 7/,
  );
});
