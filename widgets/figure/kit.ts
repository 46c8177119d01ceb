import type { Axis, HeatMapPanel, Series, TablePanel, TracesPanel, TrajectoriesPanel } from './figure.js';
import { compact, extent } from './scales.js';

type List = ArrayLike<number>;

/** Anything that has a value at each row and column, such as a `Matrix`. */
export interface Grid {
  rows: number;
  columns: number;
  get(row: number, column: number): number;
}

/** No screen shows more, so longer series and larger maps are reduced to these. */
const [MOST_POINTS, MOST_COLUMNS, MOST_ROWS] = [2000, 500, 300];
/** The half-width of a 95% band, in standard deviations. */
const BAND = 1.96;

/** Every index, or the lowest and highest of each stretch, so that no peak is lost. */
function thinned(y: List): number[] {
  if (y.length <= MOST_POINTS) return Array.from(y, (_, i) => i);
  const width = Math.ceil((2 * y.length) / MOST_POINTS);
  const kept: number[] = [];
  for (let start = 0; start < y.length; start += width) {
    let [low, high] = [start, start];
    for (let i = start; i < Math.min(y.length, start + width); i++) {
      if (y[i] < y[low] || Number.isNaN(y[low])) low = i;
      if (y[i] > y[high] || Number.isNaN(y[high])) high = i;
    }
    kept.push(Math.min(low, high), Math.max(low, high));
  }
  return kept;
}

/** One series. With `variance` it has a 95% band. */
export function series(
  x: List,
  y: List,
  { style = 'line', colour, variance }: Partial<Pick<Series, 'style' | 'colour'>> & { variance?: List } = {},
): Series {
  const kept = thinned(y);
  const edge = (sign: number): Series['lower'] =>
    variance && compact(kept.map((i) => y[i] + sign * BAND * Math.sqrt(Math.max(0, variance[i]))));
  return {
    style,
    colour,
    x: compact(kept.map((i) => x[i])),
    y: compact(kept.map((i) => y[i])),
    lower: edge(-1),
    upper: edge(1),
  };
}

/** Many paths as one series. Each path lists its x, y and perhaps z. */
export function paths(all: List[][], style: Series['style'], colour?: number): Series {
  const [x, y, z] = all[0].map((_, axis) =>
    compact(all.flatMap((path) => [...Array.from(path[axis]), NaN]).slice(0, -1)),
  );
  return { style, colour, x, y, z };
}

export function traces(title: string, x: Axis, y: Axis, all: Series[]): TracesPanel {
  return { kind: 'traces', title, x, y, series: all };
}

export function trajectories(title: string, [x, y, z]: Axis[], all: Series[]): TrajectoriesPanel {
  return { kind: 'trajectories', title, x, y, z, series: all };
}

export interface HeatMapOptions extends Partial<Pick<HeatMapPanel, 'start' | 'step' | 'scale' | 'limits' | 'unit'>> {
  x: Axis;
  y: Axis;
}

/** A map that is too large is averaged over blocks of cells. */
export function heatMap(
  title: string,
  grid: Grid,
  { x, y, start = 0, step = 1, scale = 'sequential', limits, unit = '' }: HeatMapOptions,
): HeatMapPanel {
  const [tall, wide] = [Math.ceil(grid.rows / MOST_ROWS), Math.ceil(grid.columns / MOST_COLUMNS)];
  const [rows, columns] = [Math.ceil(grid.rows / tall), Math.ceil(grid.columns / wide)];
  const [totals, counts] = [0, 1].map(() => new Float64Array(rows * columns));
  for (let j = 0; j < grid.columns; j++) {
    // An average of categories means nothing, so one stands for its block.
    if (scale === 'categories' && j % wide !== 0) continue;
    for (let i = 0, column = Math.floor(j / wide); i < grid.rows; i++) {
      const value = grid.get(i, j);
      if (Number.isNaN(value)) continue;
      const at = Math.floor(i / tall) * columns + column;
      totals[at] += value;
      counts[at]++;
    }
  }
  const values = totals.map((total, at) => total / counts[at]);
  const [low, high] = extent([values]);
  const reach = Math.max(-low, high) || 1;
  return {
    kind: 'heat-map',
    title,
    x,
    y: { ...y, names: y.names?.filter((_, i) => i % tall === 0) },
    start: start + (step * (wide - 1)) / 2,
    step: step * wide,
    columns,
    values: compact(values),
    scale,
    limits:
      limits ??
      (scale === 'diverging'
        ? [-reach, reach]
        : [scale === 'sequential' ? low : Math.min(0, low), high > low ? high : low + 1]),
    unit,
  };
}

/** Counts, channel by time, in ink on the background. */
export function raster(title: string, counts: Grid, options: HeatMapOptions): HeatMapPanel {
  return heatMap(title, counts, { ...options, scale: 'raster' });
}

/** Which regime holds at each step, in the colours of the palette. */
export function regimeStrip(
  title: string,
  regimes: List,
  options: Pick<HeatMapOptions, 'x' | 'start' | 'step'>,
): HeatMapPanel {
  const grid = { rows: 1, columns: regimes.length, get: (_: number, step: number) => regimes[step] };
  return heatMap(title, grid, { ...options, y: { label: '', names: [''] }, scale: 'categories' });
}

/** Arrows on a grid over the axes' ranges, scaled so that the longest nearly fills its cell. */
export function flowField(
  title: string,
  [x, y]: (Axis & { range: [number, number] })[],
  velocity: (x: number, y: number) => [number, number],
  over: Series[] = [],
): TracesPanel {
  const side = 15;
  const [cellX, cellY] = [x, y].map(({ range }) => (range[1] - range[0]) / side);
  const arrows = Array.from({ length: side * side }, (_, at) => {
    const [fromX, fromY] = [
      x.range[0] + ((at % side) + 0.5) * cellX,
      y.range[0] + (Math.floor(at / side) + 0.5) * cellY,
    ];
    const [u, v] = velocity(fromX, fromY);
    return { fromX, fromY, u: u / cellX, v: v / cellY };
  });
  const stretch = 0.9 / (extent([arrows.map(({ u, v }) => Math.hypot(u, v))])[1] || 1);
  // Shaft and barbs, in coordinates along and across the arrow.
  const outline = [
    [0, 0],
    [1, 0],
    [0.7, 0.15],
    [1, 0],
    [0.7, -0.15],
  ];
  const drawn = arrows.map(({ fromX, fromY, u, v }) => [
    outline.map(([along, across]) => fromX + stretch * cellX * (along * u - across * v)),
    outline.map(([along, across]) => fromY + stretch * cellY * (along * v + across * u)),
  ]);
  return traces(title, x, y, [paths(drawn, 'faint'), ...over]);
}

export function table(title: string, header: string[], rows: (string | number)[][]): TablePanel {
  return { kind: 'table', title, header, rows: rows.map((row) => row.map(String)) };
}
