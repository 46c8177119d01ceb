import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Resvg, initWasm } from '@resvg/resvg-wasm';

const ZOOM = 1.25;
const bytesOf = (path: string): Buffer => readFileSync(createRequire(import.meta.url).resolve(path));
let fontBuffers: Buffer[] | undefined;

export async function loadRasterizer(): Promise<void> {
  await initWasm(bytesOf('@resvg/resvg-wasm/index_bg.wasm'));
}

/** A PNG in base64, with the size to show it at. The fonts are our own, so it looks the same on every machine. */
export function rasterize(svg: string): { png: string; width: number; height: number } {
  fontBuffers ??= ['DejaVuSans', 'DejaVuSans-Bold'].map((font) => bytesOf(`dejavu-fonts-ttf/ttf/${font}.ttf`));
  const document = new Resvg(svg, {
    font: { fontBuffers, defaultFontFamily: 'DejaVu Sans' },
    fitTo: { mode: 'zoom', value: ZOOM },
  });
  const image = document.render();
  const result = { png: Buffer.from(image.asPng()).toString('base64'), width: document.width, height: document.height };
  image.free();
  document.free();
  return result;
}
