import type { Axis, Numbers, Series } from './figure.js';

/** The least and greatest finite values, or 0 and 1 if there are none. */
export function extent(arrays: readonly (ArrayLike<number> | undefined)[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (let i = 0; values && i < values.length; i++) {
      if (!Number.isFinite(values[i])) continue;
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
  }
  return low <= high ? [low, high] : [0, 1];
}

export function widened([low, high]: [number, number], share: number): [number, number] {
  const margin = high > low ? share * (high - low) : Math.abs(low) * 0.01 || 0.5;
  return [low - margin, high + margin];
}

/** What the x and y axes of some series should span. */
export function ranges(x: Axis, y: Axis, series: Series[]): { x: [number, number]; y: [number, number] } {
  const bars = series.some(({ style }) => style === 'bars');
  const [left, right] = extent(series.map((one) => one.x));
  const heights = extent([...series.flatMap((one) => [one.y, one.lower, one.upper]), bars ? [0] : []]);
  const [bottom, top] = widened(heights, 0.06);
  return {
    x: x.range ?? (bars ? [left - 0.6, right + 0.6] : widened([left, right], 0.01)),
    y: y.range ?? [bars && heights[0] === 0 ? 0 : bottom, top],
  };
}

/** At most about `most` round positions, with their labels. */
export function ticks(
  { names, whole }: Axis,
  [from, to]: [number, number],
  most: number,
): { at: number; text: string }[] {
  if (names) {
    const stride = Math.ceil(names.length / Math.max(1, most));
    return names.flatMap((name, at) => (at % stride === 0 ? [{ at, text: shortened(name, 16) }] : []));
  }
  const rough = Math.max(Math.abs(to - from) / Math.max(2, most), whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(Math.min(from, to) / step);
  const count = Math.min(50, Math.floor(Math.max(from, to) / step) - first + 1) || 0;
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(13))).map((at) => ({
    at,
    text: String(at).replace('-', '−'),
  }));
}

export function shortened(text: string, most: number): string {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : text;
}

/** A copy in single precision, unless the values lie too close together for that. */
export function compact(values: ArrayLike<number>): Numbers {
  const [low, high] = extent([values]);
  const size = Math.max(-low, high);
  return size < 1e30 && size > 1e-30 && size < 100 * (high - low)
    ? Float32Array.from(values)
    : Float64Array.from(values);
}

/** The stretches of a band in which both edges are finite, each as a closed outline. */
export function bandOutlines({ x, lower, upper }: Series): { x: number[]; y: number[] }[] {
  if (!lower || !upper) return [];
  const outlines = [];
  for (let start = 0, end = 0; start < x.length; start = ++end) {
    while (end < x.length && Number.isFinite(x[end] + lower[end] + upper[end])) end++;
    const along = Array.from(x.subarray(start, end));
    if (end > start)
      outlines.push({
        x: [...along, ...along.toReversed()],
        y: [...upper.subarray(start, end), ...lower.slice(start, end).reverse()],
      });
  }
  return outlines;
}
