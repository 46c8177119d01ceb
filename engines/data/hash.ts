import { scramble } from '../random/random.js';
import type { Dataset } from './dataset.js';

/** A 128-bit fingerprint of all that a fit depends on. It detects changes; it is not proof against forgery. */
export function hashData(data: Dataset): string {
  const state = Int32Array.of(1, 2, 3, 4);
  const { channels, inputNames, groups, binSize, transform, lengths } = data;
  const header = JSON.stringify([channels, inputNames, groups, binSize, transform, lengths]);
  absorb(
    state,
    Float64Array.from(header, (character) => character.codePointAt(0) ?? 0),
  );
  for (const { values, inputs, times } of data.trials) {
    for (const array of [values.data, inputs?.data, times]) if (array) absorb(state, array);
  }
  for (let i = 0; i < 8; i++) state[i % 4] = scramble(state[i % 4] + state[(i + 3) % 4]);
  return Array.from(state, (word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
}

function absorb(state: Int32Array, values: Float64Array): void {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  let [a, b, c, d] = state;
  for (let i = 0; i < values.length; i++) {
    // NaN has many bit patterns.
    const missing = Number.isNaN(values[i]);
    const low = Math.imul(a ^ (missing ? -1 : words[2 * i]), 0x9e3779b1);
    const high = Math.imul(b ^ (missing ? -1 : words[2 * i + 1]), 0x85ebca77);
    a = (c + (high ^ (high >>> 15))) | 0;
    b = (d + (low ^ (low >>> 13))) | 0;
    c = low;
    d = high;
  }
  state.set([a, b, c, d]);
}
