import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeEach, expect, test, vi } from 'vitest';
import { dataset } from '../../index.js';
import { catalogue } from '../../kernel-bridge/files/catalogue.js';
import { locate } from '../../kernel-bridge/files/public-data.js';
import { dataFolder, needs, scratchFolder } from '../support/environment.js';

const folder = scratchFolder();
const requests: string[] = [];
const server = createServer(({ url }, response) => {
  requests.push(url!);
  response.statusCode = url === '/gone.csv' ? 404 : 200;
  response.end(url === '/good.csv' ? 'a\n1' : 'a\n2');
}).listen(0, '127.0.0.1');
await once(server, 'listening');
afterAll(() => server.close());

const file = { sha256: createHash('sha256').update('a\n1').digest('hex'), read: {} };
const entry = {
  credit: '',
  licence: '',
  address: `http://127.0.0.1:${server.address().port}/`,
  files: { 'good.csv': file, 'altered.csv': file, 'gone.csv': file },
};

beforeEach(() => {
  vi.stubEnv('LATENTBOOK_CACHE', join(folder, 'cache'));
  vi.stubEnv('LATENTBOOK_DATA', join(folder, 'data'));
  requests.length = 0;
});

test('downloads once, then uses the cache, and mends a damaged copy', async () => {
  const path = await locate('demo', entry, 'good.csv');
  await locate('demo', entry, 'good.csv');
  expect(requests).toHaveLength(1);
  writeFileSync(path, 'damaged');
  expect(readFileSync(await locate('demo', entry, 'good.csv'), 'utf8')).toBe('a\n1');
});

test('keeps nothing that fails its checksum, and says how to do without the network', async () => {
  await expect(locate('demo', entry, 'altered.csv')).rejects.toThrow(/wrong sha256/);
  expect(existsSync(join(folder, 'cache', 'data', 'demo', 'altered.csv'))).toBe(false);
  await expect(locate('demo', entry, 'gone.csv')).rejects.toThrow(/answered 404.*LATENTBOOK_DATA/);
});

test('prefers LATENTBOOK_DATA, and checks it too', async () => {
  const local = join(folder, 'data', 'local', 'good.csv');
  mkdirSync(join(local, '..'), { recursive: true });
  writeFileSync(local, 'a\n1');
  expect([await locate('local', entry, 'good.csv'), requests]).toEqual([local, []]);
  writeFileSync(local, 'a\n3');
  await expect(locate('local', entry, 'good.csv')).rejects.toThrow(/differs from the published file/);
});

test('simulates spikes with no download, and lists the names when one is wrong', async () => {
  const [first, again, other] = [
    await dataset('simulated-reaches'),
    await dataset('simulated-reaches'),
    await dataset('simulated-reaches', { seed: 1 }),
  ];
  expect([first.summary.counts, first.describe()]).toEqual([true, again.describe()]);
  expect(other.describe().means).not.toEqual(first.describe().means);
  await expect(dataset('constructor')).rejects.toThrow(/There are "simulated-reaches", "gpfa-motor-cortex"/);
});

needs('data')('every file of the catalogue reads, with its credit and licence', async () => {
  vi.stubEnv('LATENTBOOK_DATA', dataFolder);
  const shapes = [];
  for (const [name, { files, licence }] of Object.entries(catalogue)) {
    for (const one of Object.keys(files)) {
      expect(existsSync(join(dataFolder, name, one))).toBe(true);
      const data = await dataset(name, { file: one });
      expect(data.source).toContain(licence);
      shapes.push([data.trials.length, data.lengths[0], data.channels.length]);
    }
  }
  expect(shapes).toEqual([
    [56, 20, 53],
    [140, 26, 45],
    [120, 30, 10],
  ]);
});
