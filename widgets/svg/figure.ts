import type { Figure } from '../figure/figure.js';
import { shortened } from '../figure/scales.js';
import { type Theme, colourOf, lightTheme } from '../figure/theme.js';
import { CHARACTER_WIDTH, element, svgDocument, text } from './markup.js';
import { panelSvg } from './panel.js';

const [WIDTH, MARGIN, FONT, LINE] = [920, 8, 11.5, 17];

function wrapped(paragraph: string): string[] {
  const most = Math.floor((WIDTH - 2 * MARGIN) / (0.54 * FONT));
  return paragraph.match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S{${most}}`, 'gu')) ?? [];
}

/** The whole figure as one SVG document. */
export function figureSvg(figure: Figure, theme: Theme = lightTheme): string {
  let y = 22;
  const parts = [text(MARGIN, y, shortened(figure.title, 100), theme.text, { size: 14, bold: true })];
  for (const line of wrapped(figure.facts.join(' · ')))
    parts.push(text(MARGIN, (y += LINE), line, theme.muted, { size: FONT }));
  for (const line of figure.warnings.flatMap((warning) => wrapped(`⚠ ${warning}`))) {
    parts.push(text(MARGIN, (y += LINE), line, theme.warning, { size: FONT }));
  }
  let x = WIDTH;
  for (const { name, colour } of figure.legend) {
    const label = shortened(name, 40);
    const width = 32 + label.length * 11 * CHARACTER_WIDTH;
    if (x + width > WIDTH) [x, y] = [MARGIN, y + LINE + 3];
    parts.push(
      element('rect', { x, y: y - 6, width: 16, height: 4, fill: colourOf(theme, colour) }),
      text(x + 21, y, label, theme.text),
    );
    x += width;
  }
  y += 10;
  for (const { height, panels, widths = panels.map(() => 1) } of figure.rows) {
    const unit = (WIDTH - MARGIN) / widths.reduce((a, b) => a + b);
    x = 2;
    panels.forEach((panel, i) => {
      parts.push(panelSvg(panel, { x, y, width: unit * widths[i], height }, theme));
      x += unit * widths[i];
    });
    y += height;
  }
  return svgDocument(WIDTH, Math.ceil(y + 4), theme.background, parts.join(''));
}
