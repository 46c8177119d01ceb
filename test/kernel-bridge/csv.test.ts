import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { read } from '../../index.js';
import { scratchFolder } from '../support/environment.js';

const path = join(scratchFolder(), 'table.csv');

function readText(text: string | Buffer, options = {}) {
  writeFileSync(path, text);
  return read(path, options);
}

const clean = 'trial,time,a,b\n1,0,1.5,2\n1,0.02,,4\n2,0,5,6\n';

test.each([
  ['plain', clean],
  ['with a byte-order mark and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
  ['with semicolons', clean.replaceAll(',', ';')],
  ['with tabs and NA', clean.replace(',,', ',NA,').replaceAll(',', '\t')],
  [
    'with quotes, spaces, capitals and empty rows',
    '\n Trial ,TIME,"a", b\n1,0,"1.5", 2\n\n1,0.02,NaN,4e0\n,,,\n2,0,5,6\n\n',
  ],
  ["with pandas' index and trailing commas", ',trial,time,a,b,\n0,1,0,1.5,2,\n1,1,0.02,,4,\n2,2,0,5,6,\n'],
  ['with trials interleaved', 'trial,time,a,b\n1,0,1.5,2\n2,0,5,6\n1,0.02,,4\n'],
])('reads a table %s', async (_, text) => {
  const data = await readText(text);
  expect(data.trials.map(({ values }) => values.toArray())).toEqual([
    [
      [1.5, 2],
      [NaN, 4],
    ],
    [[5, 6]],
  ]);
  expect([data.channels, data.binSize]).toEqual([['a', 'b'], 0.02]);
});

test('with no header the first row is data, and an empty row or cell is a missing step', async () => {
  expect((await readText('1,2\n,\n3,4')).describe()).toMatchObject({ lengths: [3], missing: 2, names: ['ch1', 'ch2'] });
  expect((await readText('x\n1\n\n3\n')).describe()).toMatchObject({ lengths: [3], missing: 1 });
  expect((await readText('a,b\n1,2')).describe()).toMatchObject({ lengths: [1], channels: 2 });
  expect((await readText('1,2,3\n4,5,6', { layout: 'channel-by-time' })).describe()).toMatchObject({
    lengths: [3],
    means: [2, 5],
  });
});

test('a first row that may be misread gets a notice', async () => {
  expect((await readText('1.5,2.x\n3,4')).notices.join()).toMatch(/for a header/);
  expect((await readText('0,1,2\n3,4,5')).notices.join()).toMatch(/as data/);
});

test('takes inputs, labels, bins and a transform', async () => {
  const data = await readText('trial,side,dose,cue,n\nA,left,5,0,1\nA,left,5,1,3\n', {
    inputs: ['cue'],
    labels: ['dose'],
    sampleRate: 100,
    binSize: 0.02,
    transform: 'sqrt',
  });
  expect(JSON.parse(JSON.stringify(data.trials))).toEqual([
    { id: 'A', start: 0, labels: { side: 'left', dose: 5 }, inputs: [[0.5]], values: [[2]] },
  ]);
});

test('rounded times are still even, and uneven ones are kept as they are', async () => {
  expect((await readText('time,a\n0,1\n0.033,1\n0.067,1\n0.1,1')).binSize).toBeCloseTo(1 / 30, 9);
  const uneven = await readText('time,a\n0,1\n1,2\n3,3');
  expect([uneven.binSize, [...uneven.times(0)]]).toEqual([undefined, [0, 1, 3]]);
});

test('names that look like code stay names', async () => {
  const names = ['__proto__', '<img src=x onerror=alert(1)>', '=SUM(A1)'];
  expect((await readText(`${names.join()}\n1,2,3`)).channels).toEqual(names);
});

test.each([
  ['', {}, /It is empty/],
  ['a,b\n', {}, /header but no rows/],
  ['a,b\n1,2\n3', {}, /Line 3 has 1 cell, but line 1 has 2/],
  ['"a\nz",b\n1,2\n\n3,0x10', {}, /Line 5, column "b": "0x10" is not a number/],
  ['a;b\n1,5;2', {}, /Line 2, column "a": "1,5" is not a number/],
  ['a,b\n1,"2', {}, /Line 2 has a quotation mark/],
  ['a,a\n1,2', {}, /Two channels are named "a"/],
  ['time,a\n1,1\n1,2', {}, /Line 3, column "time": time does not increase/],
  ['trial,a\n1,1\n,2', {}, /Line 3, column "trial" is empty/],
  ['a\n1', { inputs: ['u'] }, /no column "u"/],
  ['a\n1\n2', { binSize: 0.02 }, /give the file's `sampleRate`/],
  [Buffer.from([0x61, 0xe9, 0x0a, 0x31]), {}, /not text in UTF-8/],
])('refuses %j, naming the file and the place', async (text, options, message) => {
  await expect(readText(text, options)).rejects.toThrow(message);
  await expect(readText(text, options)).rejects.toThrow(path);
});
