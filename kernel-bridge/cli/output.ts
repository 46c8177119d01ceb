import { InputError, messageOf } from '../../engines/errors.js';

export interface Common {
  json?: boolean;
}

/** Prints a result as one JSON value, or for a person. */
export function print({ json }: Common, value: unknown, lines: () => string[]): void {
  process.stdout.write(`${json ? JSON.stringify(value) : lines().map(harmless).join('\n')}\n`);
}

export function note(text: string): void {
  process.stderr.write(`${harmless(text)}\n`);
}

/** A name from a file must not steer the terminal. */
const harmless = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '\ufffd');

export function columns(rows: string[][]): string[] {
  const widths = rows[0].map((_, j) => rows.reduce((widest, row) => Math.max(widest, row[j].length), 0));
  return rows.map((row) =>
    row
      .map((cell, j) => cell.padEnd(widths[j]))
      .join('  ')
      .trimEnd(),
  );
}

/** Parses the value of a flag that takes a JSON object. */
export function jsonObject(flag: string): (text: string) => Record<string, unknown> {
  return (text) => {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch (error) {
      throw new InputError(
        `${flag} is not valid JSON: ${messageOf(error)}. Put double quotes around names, as in '{"name": 1}'.`,
      );
    }
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
    throw new InputError(`${flag} must be a JSON object, as in '{"name": 1}'.`);
  };
}
