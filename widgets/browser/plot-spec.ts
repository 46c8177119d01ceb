import type { Axis, HeatMapPanel, Numbers, Series, TracesPanel, TrajectoriesPanel } from '../figure/figure.js';
import { bandOutlines, ranges, ticks } from '../figure/scales.js';
import { BAND_OPACITY, FAINT_OPACITY, type Theme, colourOf, scaleColours } from '../figure/theme.js';

export interface PlotSpec {
  data: object[];
  layout: object;
}

interface Size {
  width: number;
  height: number;
}

/** plotly reads a subset of HTML in its strings, links included, and TeX between dollar signs. */
const literal = (text: string): string => text.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);

const withGaps = (values: Numbers): (number | null)[] =>
  Array.from(values, (value) => (Number.isFinite(value) ? value : null));

function axisSpec(axis: Axis, range: [number, number], most: number, theme: Theme): object {
  const named = axis.names && ticks(axis, range, most);
  const few = axis.whole && Math.abs(range[1] - range[0]) < most;
  return {
    title: { text: literal(axis.label), standoff: 6, font: { size: 11, color: theme.text } },
    range,
    type: 'linear',
    automargin: true,
    showgrid: false,
    zeroline: false,
    showline: true,
    ticks: 'outside',
    ticklen: 3,
    tickangle: 0,
    nticks: Math.max(3, most),
    exponentformat: 'e',
    minexponent: 6,
    linecolor: theme.muted,
    tickcolor: theme.muted,
    ...(few && { dtick: 1 }),
    ...(named && { tickvals: named.map(({ at }) => at), ticktext: named.map(({ text }) => literal(text)) }),
  };
}

function frame({ x, y }: { x: Axis; y: Axis }, span: ReturnType<typeof ranges>, size: Size, theme: Theme): object {
  return {
    xaxis: axisSpec(x, span.x, Math.floor(size.width / (x.names ? 28 : 48)), theme),
    yaxis: axisSpec(y, span.y, Math.floor((size.height - 42) / (y.names ? 15 : 21)), theme),
    margin: { l: 36, r: 12, t: 4, b: 38 },
  };
}

function lineSpec({ style, colour, x, y }: Series, theme: Theme): object {
  const color = colourOf(theme, colour);
  return {
    x: withGaps(x),
    y: withGaps(y),
    mode: style === 'points' || x.length === 1 ? 'markers' : 'lines',
    line: { color, width: style === 'faint' ? 1 : 2 },
    marker: { color, size: x.length === 1 ? 8 : 4.5 },
    opacity: style === 'faint' ? FAINT_OPACITY : 1,
    hoverinfo: style === 'faint' ? 'skip' : 'x+y',
  };
}

function tracesSpec(panel: TracesPanel, size: Size, theme: Theme): PlotSpec {
  const data = panel.series.flatMap((one) => {
    const fillcolor = colourOf(theme, one.colour);
    if (one.style === 'bars')
      return [
        {
          type: 'bar',
          x: withGaps(one.x),
          y: withGaps(one.y),
          width: 0.7,
          marker: { color: fillcolor, line: { width: 0 } },
          hoverinfo: 'x+y',
        },
      ];
    const bands = bandOutlines(one).map((outline) => ({
      ...outline,
      mode: 'none',
      fill: 'toself',
      fillcolor,
      opacity: BAND_OPACITY,
      hoverinfo: 'skip',
    }));
    return [...bands, lineSpec(one, theme)];
  });
  return { data, layout: frame(panel, ranges(panel.x, panel.y, panel.series), size, theme) };
}

function heatMapSpec(panel: HeatMapPanel, size: Size, theme: Theme): PlotSpec {
  const { start, step, columns, values, limits } = panel;
  const z = Array.from({ length: Math.floor(values.length / columns) }, (_, i) =>
    withGaps(values.subarray(i * columns, (i + 1) * columns)),
  );
  const colours = scaleColours(theme, panel);
  const trace = {
    type: 'heatmap',
    z,
    x0: start,
    dx: step,
    zmin: limits[0],
    zmax: limits[1],
    text: z.map((row, i) => new Array<string>(row.length).fill(literal(panel.y.names?.[i] ?? ''))),
    hoverinfo: 'x+z+text',
    hoverongaps: false,
    zhoverformat: '.4~g',
    colorscale: colours.map((colour, i) => [i / (colours.length - 1), colour]),
    showscale: panel.scale !== 'categories',
    colorbar: {
      thickness: 9,
      xpad: 4,
      ypad: 0,
      outlinewidth: 0.5,
      outlinecolor: theme.grid,
      exponentformat: 'e',
      title: { text: literal(panel.unit), side: 'right', font: { size: 10, color: theme.text } },
    },
  };
  const span = {
    x: [start - step / 2, start + (columns - 0.5) * step] as [number, number],
    y: [z.length - 0.5, -0.5] as [number, number],
  };
  return {
    data: [trace],
    layout: { ...frame(panel, span, { ...size, width: size.width - 70 }, theme), plot_bgcolor: theme.gap },
  };
}

function trajectoriesSpec(panel: TrajectoriesPanel, theme: Theme): PlotSpec {
  const data = panel.series.map((one) => ({
    ...lineSpec(one, theme),
    type: 'scatter3d',
    z: withGaps(one.z ?? one.x.map(() => 0)),
    line: { color: colourOf(theme, one.colour), width: one.style === 'faint' ? 2 : 6 },
    opacity: one.style === 'faint' ? 1.6 * FAINT_OPACITY : 1,
    hoverinfo: 'skip',
  }));
  const [xaxis, yaxis, zaxis] = [panel.x, panel.y, panel.z].map(({ label }) => ({
    title: { text: literal(label), font: { size: 12, color: theme.text } },
    gridcolor: theme.grid,
    zeroline: false,
    showbackground: false,
    showspikes: false,
    nticks: 4,
  }));
  // The fixed revision keeps the user's viewpoint when the trial changes.
  const scene = {
    xaxis,
    yaxis,
    zaxis,
    aspectmode: 'cube',
    uirevision: 'kept',
    camera: { eye: { x: 1.45, y: 1.25, z: 0.45 }, center: { x: 0, y: 0, z: -0.19 } },
  };
  return { data, layout: { scene, margin: { l: 0, r: 0, t: 0, b: 0 } } };
}

/** The only way into plotly: every attribute is set here, and none is copied from a figure's description. */
export function plotSpec(
  panel: TracesPanel | HeatMapPanel | TrajectoriesPanel,
  size: Size,
  theme: Theme,
  family: string,
): PlotSpec {
  const { data, layout } =
    panel.kind === 'traces'
      ? tracesSpec(panel, size, theme)
      : panel.kind === 'heat-map'
        ? heatMapSpec(panel, size, theme)
        : trajectoriesSpec(panel, theme);
  const clear = 'rgba(0,0,0,0)';
  const modebar = { bgcolor: theme.background, color: theme.muted, activecolor: theme.text };
  return {
    data,
    layout: {
      ...size,
      font: { family, size: 10, color: theme.muted },
      paper_bgcolor: clear,
      plot_bgcolor: clear,
      showlegend: false,
      modebar,
      ...layout,
    },
  };
}
