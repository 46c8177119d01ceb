export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** About the width of a character, as a share of the font size. */
export const CHARACTER_WIDTH = 0.6;

/** Escapes text, and drops the control characters that XML cannot hold. */
function escaped(text: string): string {
  return text
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, ' ');
}

export const pixel = (value: number): string => String(Math.round(Math.max(-1e5, Math.min(1e5, value)) * 10) / 10);

export function element(name: string, attributes: Record<string, string | number | undefined>, content = ''): string {
  const written = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : [` ${key}="${typeof value === 'number' ? Number(value.toFixed(2)) : escaped(value)}"`],
  );
  return `<${name}${written.join('')}>${content}</${name}>`;
}

export interface TextStyle {
  size?: number;
  anchor?: 'start' | 'middle' | 'end';
  bold?: boolean;
  upright?: boolean;
}

export function text(
  x: number,
  y: number,
  content: string,
  fill: string,
  { size = 11, anchor, bold, upright }: TextStyle = {},
): string {
  const transform = upright ? `rotate(-90 ${pixel(x)} ${pixel(y)})` : undefined;
  return element(
    'text',
    { x, y, fill, 'font-size': size, 'text-anchor': anchor, 'font-weight': bold ? 'bold' : undefined, transform },
    escaped(content),
  );
}

/** A path through points, lifted wherever one is not finite. */
export function pathData(count: number, point: (index: number) => [number, number]): string {
  let data = '';
  for (let i = 0, down = false; i < count; i++) {
    const [x, y] = point(i);
    if (Number.isFinite(x + y)) data += `${down ? 'L' : 'M'}${pixel(x)} ${pixel(y)}`;
    down = Number.isFinite(x + y);
  }
  return data;
}

export function svgDocument(width: number, height: number, background: string, content: string): string {
  const attributes = {
    xmlns: 'http://www.w3.org/2000/svg',
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    'font-family': 'DejaVu Sans, sans-serif',
  };
  return element('svg', attributes, element('rect', { width, height, fill: background }) + content);
}
