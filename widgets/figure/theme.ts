import type { HeatMapPanel } from './figure.js';

export interface Theme {
  dark: boolean;
  text: string;
  muted: string;
  grid: string;
  background: string;
  /** Behind a heat map, so that gaps differ from every value. */
  gap: string;
  warning: string;
  palette: string[];
}

// Okabe and Ito's colours, then two of Tol's: all told apart under the common kinds of colour blindness.
export const lightTheme: Theme = {
  dark: false,
  text: '#1f2328',
  muted: '#5b636d',
  grid: '#e4e7eb',
  background: '#ffffff',
  gap: '#e9d3a8',
  warning: '#8a5300',
  palette: ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#d55e00', '#56b4e9', '#999933', '#882255'],
};

export const darkTheme: Theme = {
  dark: true,
  text: '#e8eaed',
  muted: '#a4abb3',
  grid: '#33373c',
  background: '#111111',
  gap: '#5c4a24',
  warning: '#f0b95c',
  palette: ['#3d9be0', '#e69f00', '#1fbf92', '#e08fbd', '#f0762b', '#9bd6f7', '#d8cf45', '#b8549a'],
};

export function colourOf(theme: Theme, colour: number | undefined): string {
  return colour === undefined ? theme.text : theme.palette[colour % theme.palette.length];
}

/** Evenly spaced colours, from a heat map's lower limit to its upper. */
export function scaleColours(theme: Theme, { scale, limits }: Pick<HeatMapPanel, 'scale' | 'limits'>): string[] {
  switch (scale) {
    case 'sequential':
      return ['#440154', '#414487', '#2a788e', '#22a884', '#7ad151', '#fde725'];
    case 'diverging':
      return theme.dark
        ? ['#7cc0f4', '#2f6a9b', '#222426', '#a8502f', '#fba27a']
        : ['#2166ac', '#92c5de', '#f7f7f7', '#f4a582', '#b2182b'];
    case 'raster':
      return [theme.background, theme.text];
    case 'categories':
      return Array.from({ length: Math.max(2, Math.min(256, limits[1] + 1)) }, (_, i) => colourOf(theme, i));
  }
}

/** The colour at a share of the way along evenly spaced ones. */
export function blend(colours: string[], share: number): string {
  const position = Math.max(0, Math.min(1, share || 0)) * (colours.length - 1);
  const index = Math.min(colours.length - 2, Math.floor(position));
  const channels = [1, 3, 5].map((at) => {
    const [from, to] = [colours[index], colours[index + 1]].map((colour) => parseInt(colour.slice(at, at + 2), 16));
    return Math.round(from + (to - from) * (position - index))
      .toString(16)
      .padStart(2, '0');
  });
  return `#${channels.join('')}`;
}

export const FAINT_OPACITY = 0.42;
export const BAND_OPACITY = 0.2;
