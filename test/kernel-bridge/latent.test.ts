import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { InputError, Random, lds, load, save } from '../../index.js';
import { python, scratchFolder } from '../support/environment.js';
import { noise } from '../support/problems.js';

const folder = scratchFolder();
const path = join(folder, 'fit.latent');
const fit = await lds({ latents: 2, iterations: 3, noise: 'full' }).fit(noise(new Random(1), [30], 3, 1));
await save(fit, path);
const whole = readFileSync(path);

function loadBytes(bytes: Uint8Array | string, name = 'other.latent') {
  writeFileSync(join(folder, name), bytes);
  return load(join(folder, name));
}

test('NumPy opens it and finds the same numbers', () => {
  const script = `
import json, sys, numpy as np
fit = np.load(sys.argv[1])
print(json.dumps([json.loads(fit["manifest.json"])["model"], fit["objective"].tolist(), {name[7:]: fit[name].tolist() for name in fit if name.startswith("params/")}]))`;
  expect(JSON.parse(python('-c', script, path))).toEqual(['lds', fit.objective, fit.params]);
});

test('a cut file, a foreign one and a newer format each say what they are', async () => {
  await expect(loadBytes(whole.subarray(0, whole.length - 30))).rejects.toThrow(/cut short or damaged/);
  await expect(loadBytes('a,b')).rejects.toThrow(/not a .latent file/);
  const files = unzipSync(whole);
  files['manifest.json'] = Buffer.from(
    Buffer.from(files['manifest.json']).toString().replace('"formatVersion": 1', '"formatVersion": 2'),
  );
  await expect(loadBytes(zipSync(files))).rejects.toThrow(/A newer Latentbook wrote it, in format 2/);
});

test('corruption never changes the parameters unnoticed', async () => {
  const random = new Random(2);
  for (let round = 0; round < 400; round++) {
    const bytes = Buffer.from(whole);
    bytes[random.integer(bytes.length)] ^= 1 << random.integer(8);
    const outcome = await loadBytes(bytes).catch((error) => error);
    if (outcome instanceof Error) expect(outcome).toBeInstanceOf(InputError);
    else expect(JSON.stringify(outcome)).toBe(JSON.stringify(fit));
  }
});

test('opens JSON, whether a whole fit or parameters written by hand', async () => {
  expect(JSON.stringify(await loadBytes(JSON.stringify(fit), 'fit.json'))).toBe(JSON.stringify(fit));
  const byHand = (Q) =>
    loadBytes(JSON.stringify({ model: 'lds', params: { A: [[0.5]], Q, C: [[1]], R: [1] } }), 'fit.json');
  expect((await byHand([[1]])).params).toMatchObject({ b: [0], initialCovariance: [[1]] });
  await expect(byHand([[-1]])).rejects.toThrow(/Q: a covariance must be/);
  await expect(byHand([[1], [1, 2]])).rejects.toThrow(/Q: its rows differ in length/);
});

test('a save that fails leaves nothing behind, and never lands on a recording', async () => {
  const place = join(folder, 'place');
  mkdirSync(join(place, 'taken.latent'), { recursive: true });
  await expect(save(fit, join(place, 'taken.latent'))).rejects.toThrow(/Cannot write .*it is a folder/);
  await expect(save(fit, join(place, 'spikes.mat'))).rejects.toThrow(/must end in .latent/);
  expect(readdirSync(place)).toEqual(['taken.latent']);
});
