import type {
  Axis,
  HeatMapPanel,
  Panel,
  Series,
  TablePanel,
  TracesPanel,
  TrajectoriesPanel,
} from '../figure/figure.js';
import { bandOutlines, extent, ranges, shortened, ticks, widened } from '../figure/scales.js';
import { BAND_OPACITY, FAINT_OPACITY, type Theme, blend, colourOf, scaleColours } from '../figure/theme.js';
import { type Box, CHARACTER_WIDTH, element, pathData, pixel, text } from './markup.js';

type Range = [number, number];
type Project = (x: number, y: number) => [number, number];

const TITLE_HEIGHT = 22;
const COLOUR_LEVELS = 47;

/** Draws a panel with no browser: for the picture in a saved notebook, and where WebGL is not to be had. */
export function panelSvg(panel: Panel, box: Box, theme: Theme): string {
  const title = text(box.x + 6, box.y + 14, shortened(panel.title, Math.floor(box.width / 6.6)), theme.text, {
    size: 11.5,
  });
  return title + panelBody(panel, { ...box, y: box.y + TITLE_HEIGHT, height: box.height - TITLE_HEIGHT }, theme);
}

export function panelBody(panel: Panel, box: Box, theme: Theme): string {
  switch (panel.kind) {
    case 'traces':
      return tracesSvg(panel, box, theme);
    case 'heat-map':
      return heatMapSvg(panel, box, theme);
    case 'trajectories':
      return trajectoriesSvg(panel, box, theme);
    case 'table':
      return tableSvg(panel, box, theme);
  }
}

/** Axes around whatever `draw` makes. It draws in the plot's own coordinates, and is clipped to the plot. */
function framed(
  x: Axis,
  y: Axis,
  span: { x: Range; y: Range },
  box: Box,
  theme: Theme,
  draw: (project: Project, plot: Box) => string,
): string {
  const height = Math.max(1, box.height - 42);
  const yTicks = ticks(y, span.y, Math.floor(height / (y.names ? 15 : 28)));
  const left = (y.label ? 28 : 14) + 10 * CHARACTER_WIDTH * Math.max(2, ...yTicks.map((tick) => tick.text.length));
  const plot = { x: box.x + left, y: box.y + 2, width: Math.max(1, box.width - left - 14), height };
  const project: Project = (u, v) => [
    ((u - span.x[0]) / (span.x[1] - span.x[0])) * plot.width,
    (1 - (v - span.y[0]) / (span.y[1] - span.y[0])) * height,
  ];
  const bottom = plot.y + height;
  const parts = [element('svg', { ...plot }, draw(project, plot))];
  let marks = `M${pixel(plot.x)} ${pixel(plot.y)}V${pixel(bottom)}h${pixel(plot.width)}`;
  for (const { at, text: label } of ticks(x, span.x, Math.floor(plot.width / (x.names ? 22 : 45)))) {
    const position = plot.x + project(at, 0)[0];
    marks += `M${pixel(position)} ${pixel(bottom)}v4`;
    parts.push(text(position, bottom + 15, label, theme.muted, { size: 10, anchor: 'middle' }));
  }
  for (const { at, text: label } of yTicks) {
    const position = plot.y + project(0, at)[1];
    marks += `M${pixel(plot.x)} ${pixel(position)}h-4`;
    parts.push(text(plot.x - 6, position + 3.5, label, theme.muted, { size: 10, anchor: 'end' }));
  }
  return [
    ...parts,
    element('path', { d: marks, stroke: theme.muted, fill: 'none' }),
    text(plot.x + plot.width / 2, bottom + 31, x.label, theme.text, { anchor: 'middle' }),
    text(box.x + 15, plot.y + height / 2, y.label, theme.text, { anchor: 'middle', upright: true }),
  ].join('');
}

function seriesSvg({ style, colour, x }: Series, point: (index: number) => [number, number], theme: Theme): string {
  const dots = (): string =>
    Array.from(x, (_, i) => pathData(1, () => point(i)))
      .filter(Boolean)
      .map((move) => `${move}h0.1`)
      .join('');
  const dotted = style === 'points' || x.length === 1;
  return element('path', {
    d: dotted ? dots() : pathData(x.length, point),
    fill: 'none',
    stroke: colourOf(theme, colour),
    'stroke-width': dotted ? (x.length === 1 ? 8 : 4.5) : style === 'faint' ? 1 : 2,
    'stroke-opacity': style === 'faint' ? FAINT_OPACITY : undefined,
    'stroke-linecap': 'round',
    'stroke-linejoin': 'round',
  });
}

function tracesSvg({ x, y, series }: TracesPanel, box: Box, theme: Theme): string {
  return framed(x, y, ranges(x, y, series), box, theme, (project) => {
    const drawn = series.map((one) => {
      const fill = colourOf(theme, one.colour);
      if (one.style === 'bars') {
        const bars = Array.from(one.x, (at, i) =>
          pathData(4, (corner) => project(at + (corner < 2 ? -0.35 : 0.35), corner % 3 ? one.y[i] : 0)),
        );
        return element('path', { d: bars.join(''), fill });
      }
      const band = bandOutlines(one).map((outline) =>
        pathData(outline.x.length, (i) => project(outline.x[i], outline.y[i])),
      );
      return (
        element('path', { d: band.join(''), fill, 'fill-opacity': BAND_OPACITY }) +
        seriesSvg(one, (i) => project(one.x[i], one.y[i]), theme)
      );
    });
    return drawn.join('');
  });
}

function heatMapSvg(panel: HeatMapPanel, box: Box, theme: Theme): string {
  const { start, step, columns, values, limits } = panel;
  const rows = values.length / columns;
  const colours = scaleColours(theme, panel);
  const levels = panel.scale === 'categories' ? colours.length - 1 : COLOUR_LEVELS;
  const barTicks = panel.scale === 'categories' ? undefined : ticks({ label: '' }, limits, 6);
  const keyWidth = barTicks ? 30 + 10 * CHARACTER_WIDTH * Math.max(2, ...barTicks.map((tick) => tick.text.length)) : 0;
  const span = { x: [start - step / 2, start + (columns - 0.5) * step] as Range, y: [rows - 0.5, -0.5] as Range };
  const shareOf = (value: number): number => Math.max(0, Math.min(1, (value - limits[0]) / (limits[1] - limits[0])));
  const map = framed(panel.x, panel.y, span, { ...box, width: box.width - keyWidth }, theme, (_, { width, height }) => {
    // One path for each level of colour, in units of cells, with runs of equal cells merged.
    const cells = new Array<string>(levels + 1).fill('');
    const levelAt = (at: number): number =>
      Number.isFinite(values[at]) ? Math.round(levels * shareOf(values[at])) : -1;
    for (let i = 0; i < rows; i++) {
      for (let j = 0, end = 0; j < columns; j = end) {
        const level = levelAt(i * columns + j);
        do end++;
        while (end < columns && levelAt(i * columns + end) === level);
        if (level >= 0) cells[level] += `M${j} ${i}h${end - j}v1h${j - end}z`;
      }
    }
    const drawn = cells.map((d, level) => d && element('path', { d, fill: blend(colours, level / levels) })).join('');
    const transform = `scale(${width / columns} ${height / rows})`;
    return (
      element('rect', { width, height, fill: theme.gap }) +
      element('g', { transform, 'shape-rendering': 'crispEdges' }, drawn)
    );
  });
  if (!barTicks) return map;
  const bar = { x: box.x + box.width - keyWidth - 6, y: box.y + 2, width: 9, height: box.height - 42 };
  const strips = Array.from({ length: levels + 1 }, (_, level) => {
    const height = bar.height * (1 - level / (levels + 1));
    return element('rect', { ...bar, height, fill: blend(colours, level / levels) });
  });
  return [
    map,
    ...strips,
    element('rect', { ...bar, fill: 'none', stroke: theme.grid }),
    ...barTicks.map(({ at, text: label }) =>
      text(bar.x + 12, bar.y + bar.height * (1 - shareOf(at)) + 3.5, label, theme.muted, { size: 10 }),
    ),
    text(box.x + box.width - 8, bar.y + bar.height / 2, panel.unit, theme.text, {
      size: 10,
      anchor: 'middle',
      upright: true,
    }),
  ].join('');
}

/** A fixed view of the unit cube, from above one corner. */
function trajectoriesSvg(panel: TrajectoriesPanel, box: Box, theme: Theme): string {
  const spans = (['x', 'y', 'z'] as const).map((axis) => widened(extent(panel.series.map((one) => one[axis])), 0.03));
  const size = Math.min(box.width / 1.75, (box.height - 14) / 1.5);
  const view = (u: number, v: number, w: number): [number, number] => [
    box.x + box.width / 2 + size * (0.8 * (v - 0.5) - 0.6 * (u - 0.5)),
    box.y + (box.height - 8) / 2 + size * (0.3 * (u - 0.5) + 0.22 * (v - 0.5) - 0.92 * (w - 0.5)),
  ];
  const edges = (corners: string, stroke: string): string => {
    const points = corners.split(' ').map((corner) => view(Number(corner[0]), Number(corner[1]), Number(corner[2])));
    return element('path', { d: pathData(points.length, (i) => points[i]), stroke, fill: 'none' });
  };
  const share = (value: number, axis: number): number => (value - spans[axis][0]) / (spans[axis][1] - spans[axis][0]);
  const [[x1, y1], [x2, y2], [x3, y3]] = [view(0.5, 1, 0), view(1, 0.5, 0), view(1, 0, 0.5)];
  return [
    edges('101 001 011 010 000 100 - 000 001', theme.grid),
    edges('101 100 110 010', theme.muted),
    ...panel.series.map((one) =>
      seriesSvg(one, (i) => view(share(one.x[i], 0), share(one.y[i], 1), share(one.z?.[i] ?? 0, 2)), theme),
    ),
    text(x1 + 8, y1 + 13, panel.x.label, theme.text),
    text(x2 - 8, y2 + 15, panel.y.label, theme.text, { anchor: 'end' }),
    text(x3 - 8, y3, panel.z.label, theme.text, { anchor: 'middle', upright: true }),
  ].join('');
}

function tableSvg({ header, rows }: TablePanel, box: Box, theme: Theme): string {
  const shown = [header, ...rows].slice(0, Math.floor(box.height / 18));
  const widths = header.map((_, j) => 3 + Math.max(...shown.map((row) => row[j]?.length ?? 0)));
  const character = 11 * CHARACTER_WIDTH;
  const squeeze = Math.min(1, box.width / (character * widths.reduce((a, b) => a + b, 0)));
  const cells = shown.flatMap((row, i) =>
    row.map((cell, j) => {
      const left = box.x + 6 + squeeze * character * widths.slice(0, j).reduce((a, b) => a + b, 0);
      return text(left, box.y + 13 + 18 * i, shortened(cell, Math.floor(squeeze * widths[j])), theme.text, {
        bold: i === 0,
      });
    }),
  );
  return cells.join('');
}
