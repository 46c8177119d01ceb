/** A figure is data alone: numbers, plain text and choices from fixed lists. It can hold no script, style or address. */

export type Numbers = Float32Array | Float64Array;

export interface Axis {
  label: string;
  /** Names for the positions 0, 1, 2, ... */
  names?: string[];
  range?: [number, number];
  /** Whether ticks fall on whole numbers only. */
  whole?: boolean;
}

export const seriesStyles = ['line', 'faint', 'points', 'bars'] as const;

/** NaN breaks a line, so one series can hold many trials. */
export interface Series {
  style: (typeof seriesStyles)[number];
  /** A position in the palette. Without one, the series takes the colour of the text. */
  colour?: number;
  x: Numbers;
  y: Numbers;
  z?: Numbers;
  /** The edges of a band. */
  lower?: Numbers;
  upper?: Numbers;
}

export interface TracesPanel {
  kind: 'traces';
  title: string;
  x: Axis;
  y: Axis;
  series: Series[];
}

export interface TrajectoriesPanel extends Omit<TracesPanel, 'kind'> {
  kind: 'trajectories';
  z: Axis;
}

export const colourScales = ['sequential', 'diverging', 'raster', 'categories'] as const;

export interface HeatMapPanel {
  kind: 'heat-map';
  title: string;
  x: Axis;
  /** Rows run down from the top. */
  y: Axis;
  /** The centre of the first column, and the distance between columns. */
  start: number;
  step: number;
  columns: number;
  /** Row after row. What is not finite is drawn as a gap. */
  values: Numbers;
  scale: (typeof colourScales)[number];
  limits: [number, number];
  /** What the colours measure. */
  unit: string;
}

export interface TablePanel {
  kind: 'table';
  title: string;
  header: string[];
  rows: string[][];
}

export type Panel = TracesPanel | TrajectoriesPanel | HeatMapPanel | TablePanel;

export interface Row {
  /** In CSS pixels. */
  height: number;
  panels: Panel[];
  /** The panels' relative widths. More widths than panels leave room empty. */
  widths?: number[];
}

export interface Figure {
  title: string;
  facts: string[];
  warnings: string[];
  legend: { name: string; colour?: number }[];
  rows: Row[];
  /** How much of a running job is done, from 0 to 1. */
  progress?: number;
}

export type Control =
  { kind: 'select'; id: string; label: string; options: string[] } | { kind: 'button'; id: string; label: string };

/** The position chosen in each select. */
export type Choices = Record<string, number>;

/** A figure with its controls, as it stands at one moment. */
export interface Scene {
  figure: Figure;
  controls: Control[];
  choices: Choices;
  /** Rises with each change, so that the newer of a saved and a live scene can be told. */
  revision: number;
}

/** Turns choices into a figure. */
export interface View {
  controls: Control[];
  /** Where a select does not start at its first option. */
  defaults?: Choices;
  draw(choices: Choices): Figure;
}

export function figureText({ title, facts, warnings, rows }: Figure): string {
  const tables = rows
    .flatMap((row) => row.panels)
    .flatMap((panel) => (panel.kind === 'table' ? [panel.header, ...panel.rows] : []));
  return [
    title,
    ...facts,
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...tables.map((row) => row.join('\t')),
  ].join('\n');
}
