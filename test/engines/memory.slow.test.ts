import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { built } from '../../kernel-bridge/environment/paths.js';

test('an lds fit to 300 channels and a million steps stays under 3 times the size of the data', () => {
  const lines = execFileSync(process.execPath, [built('bench', 'ours.js'), '1000000'], {
    input: '\n',
    encoding: 'utf8',
  });
  const { peakBytes, dataBytes } = JSON.parse(lines.trim().split('\n').at(-1)!);
  expect(dataBytes).toBe(2.4e9);
  expect(peakBytes).toBeLessThan(3 * dataBytes);
});
