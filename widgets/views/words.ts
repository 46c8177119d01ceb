import type { Dataset } from '../../engines/data/dataset.js';

export const amount = (value: number, digits = 3): string =>
  value
    .toLocaleString('en-US', {
      maximumSignificantDigits: Math.min(21, Math.max(digits, Math.ceil(Math.log10(Math.abs(value) + 1)) || 1)),
    })
    .replace('-', '−');

export const many = (count: number, noun: string): string => `${amount(count)} ${noun}${count === 1 ? '' : 's'}`;

export const nats = (value: number): string =>
  `${value.toLocaleString('en-US', { maximumFractionDigits: 2 }).replace('-', '−')} nats`;

export function timeSpan(seconds: number, digits = 3): string {
  const [size, unit] =
    seconds < 0.9995 ? [seconds * 1000, 'ms'] : seconds < 120 ? [seconds, 's'] : [seconds / 60, 'min'];
  return `${amount(size, digits)} ${unit}`;
}

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export function valueLabel(data: Dataset): string {
  if (data.transform) {
    const undo = data.transform === 'sqrt' ? (value: number) => value ** 2 : Math.expm1;
    const whole = data.trials[0].values.data
      .subarray(0, 5000)
      .every((value) => !(Math.abs(undo(value) - Math.round(undo(value))) > 1e-9));
    const noun = whole ? 'count' : 'value';
    return data.transform === 'sqrt' ? `√${noun}` : `log(1 + ${noun})`;
  }
  return data.summary.counts ? 'Count per bin' : 'Value';
}
