import * as z from 'zod';
import { type Numbers, type Scene, colourScales, seriesStyles } from './figure.js';

/** Replaces each array of numbers by `{ dtype, bytes }`. `wrap` makes the bytes base64, or leaves them for a comm buffer. */
export function encodeScene(scene: Scene, wrap: (bytes: Uint8Array) => unknown): unknown {
  const encode = (value: unknown): unknown => {
    if (value instanceof Float32Array || value instanceof Float64Array) {
      const bytes = wrap(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      return { dtype: value instanceof Float32Array ? 'float32' : 'float64', bytes };
    }
    if (Array.isArray(value)) return value.map(encode);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(
      Object.entries(value).flatMap(([key, entry]) => (entry === undefined ? [] : [[key, encode(entry)]])),
    );
  };
  return encode(scene);
}

export function toBase64(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}

const numbers = z
  .object({
    dtype: z.enum(['float32', 'float64']),
    bytes: z.union([z.string(), z.custom<ArrayBufferView>(ArrayBuffer.isView)]),
  })
  .transform(({ dtype, bytes }): Numbers => {
    // The copy also aligns the bytes, which a comm's buffers need not be.
    const { buffer } =
      typeof bytes === 'string'
        ? Uint8Array.from(atob(bytes), (character) => character.charCodeAt(0))
        : new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength).slice();
    return dtype === 'float32' ? new Float32Array(buffer) : new Float64Array(buffer);
  });

const texts = z.array(z.string());
const pair = z.tuple([z.number(), z.number()]);
const colour = z.int().min(0).optional();
const axis = z.object({
  label: z.string(),
  names: texts.optional(),
  range: pair.optional(),
  whole: z.boolean().optional(),
});
const framed = { title: z.string(), x: axis, y: axis };
const series = z.array(
  z.object({
    style: z.enum(seriesStyles),
    colour,
    x: numbers,
    y: numbers,
    z: numbers.optional(),
    lower: numbers.optional(),
    upper: numbers.optional(),
  }),
);

const panel = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('traces'), ...framed, series }),
  z.object({ kind: z.literal('trajectories'), ...framed, z: axis, series }),
  z.object({
    kind: z.literal('heat-map'),
    ...framed,
    start: z.number(),
    step: z.number(),
    columns: z.int().min(1),
    values: numbers,
    scale: z.enum(colourScales),
    limits: pair,
    unit: z.string(),
  }),
  z.object({ kind: z.literal('table'), title: z.string(), header: texts, rows: z.array(texts) }),
]);

const scene: z.ZodType<Scene> = z.object({
  figure: z.object({
    title: z.string(),
    facts: texts,
    warnings: texts,
    legend: z.array(z.object({ name: z.string(), colour })),
    rows: z.array(
      z.object({
        height: z.number().min(20).max(4000),
        panels: z.array(panel),
        widths: z.array(z.number().positive()).optional(),
      }),
    ),
    progress: z.number().optional(),
  }),
  controls: z.array(
    z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('select'), id: z.string(), label: z.string(), options: texts }),
      z.object({ kind: z.literal('button'), id: z.string(), label: z.string() }),
    ]),
  ),
  choices: z.record(z.string(), z.int()),
  revision: z.number(),
});

/** Rebuilds a scene from a notebook or a comm. Whatever the format does not name is dropped; anything malformed throws. */
export function decodeScene(encoded: unknown): Scene {
  return scene.parse(encoded);
}
