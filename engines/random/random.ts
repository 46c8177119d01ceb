import { InputError } from '../errors.js';

/** An invertible scramble of 32 bits (the MurmurHash3 finaliser). */
export function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** Seeded random numbers, from the xoshiro128** generator of Blackman and Vigna (2021). */
export class Random {
  readonly #key: string;
  readonly #state = new Int32Array(4);
  #spareNormal: number | undefined;

  constructor(seed: number | string = 0) {
    this.#key = String(seed);
    for (let lane = 0; lane < 4; lane++) {
      let word = Math.imul(lane + 1, 0x9e3779b9);
      for (let i = 0; i < this.#key.length; i++) word = scramble(word + this.#key.charCodeAt(i));
      this.#state[lane] = word || 1;
    }
  }

  /** An independent stream that depends on the seed and the label alone, not on what has been drawn. */
  fork(label: number | string): Random {
    return new Random(`${this.#key}/${label}`);
  }

  #word(): number {
    const state = this.#state;
    const word = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return word;
  }

  /** Uniform on [0, 1), with 53 random bits. */
  uniform(): number {
    return ((this.#word() >>> 5) * 2 ** 26 + (this.#word() >>> 6)) / 2 ** 53;
  }

  /** An integer from 0 up to but not including `count`. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** A standard normal value. */
  normal(): number {
    const spare = this.#spareNormal;
    this.#spareNormal = undefined;
    if (spare !== undefined) return spare;
    for (;;) {
      const u = 2 * this.uniform() - 1;
      const v = 2 * this.uniform() - 1;
      const radius = u * u + v * v;
      if (radius >= 1 || radius === 0) continue;
      const stretch = Math.sqrt((-2 * Math.log(radius)) / radius);
      this.#spareNormal = v * stretch;
      return u * stretch;
    }
  }

  /** Many standard normal values. */
  normals(count: number): Float64Array {
    const values = new Float64Array(count);
    for (let i = 0; i < count; i++) values[i] = this.normal();
    return values;
  }

  /** A gamma value of scale 1 (Marsaglia and Tsang, 2000). */
  gamma(shape: number): number {
    if (!(shape > 0 && shape < Infinity)) throw new InputError(`A gamma shape must be positive, not ${shape}.`);
    if (shape < 1) return this.gamma(shape + 1) * (1 - this.uniform()) ** (1 / shape);
    const d = shape - 1 / 3;
    for (;;) {
      const z = this.normal();
      const v = (1 + z / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(this.uniform()) < (z * z) / 2 + d * (1 - v + Math.log(v))) return d * v;
    }
  }

  /** A Poisson count. */
  poisson(mean: number): number {
    if (!(mean >= 0 && mean < Infinity)) throw new InputError(`A Poisson mean must be 0 or more, not ${mean}.`);
    let count = 0;
    // Skips ahead by many arrivals at once; the jump passes the end with probability below 1e-20.
    while (mean > 150) {
      const arrivals = Math.floor(mean - 10 * Math.sqrt(mean));
      mean -= this.gamma(arrivals);
      count += arrivals;
    }
    const limit = Math.exp(-mean);
    for (let product = this.uniform(); product > limit; product *= this.uniform()) count++;
    return count;
  }

  /** A copy in random order. */
  shuffled<Item>(items: readonly Item[]): Item[] {
    const copy = [...items];
    for (let i = copy.length - 1; i > 0; i--) {
      const j = this.integer(i + 1);
      [copy[i], copy[j]] = [copy[j], copy[i]];
    }
    return copy;
  }
}
