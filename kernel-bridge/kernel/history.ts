import type { Json } from './wire.js';

interface Entry {
  count: number;
  code: string;
  output: string | null;
}

/** The cells run since the kernel started. */
export class History {
  readonly #entries: Entry[] = [];

  add(count: number, code: string): Entry {
    const entry = { count, code, output: null };
    this.#entries.push(entry);
    return entry;
  }

  query({ hist_access_type: access, output, n, start, stop, pattern, unique }: Json): unknown[] {
    let found = this.#entries;
    if (access === 'range')
      found = found.filter(({ count }) => count >= Number(start ?? 0) && count < Number(stop ?? Infinity));
    if (access === 'search') {
      const glob = String(pattern ?? '*')
        .replace(/[.+^${}()|[\]\\]/g, '\\$&')
        .replace(/\*+/g, '.*')
        .replaceAll('?', '.');
      const matcher = new RegExp(`^${glob}$`, 's');
      found = found.filter(({ code }) => matcher.test(code));
      if (unique) found = [...new Map(found.map((entry) => [entry.code, entry])).values()];
    }
    if (access !== 'range' && typeof n === 'number') found = found.slice(Math.max(0, found.length - n));
    return found.map((entry) => [1, entry.count, output ? [entry.code, entry.output] : entry.code]);
  }
}
