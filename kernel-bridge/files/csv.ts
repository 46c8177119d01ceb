import Papa from 'papaparse';
import { InputError } from '../../engines/errors.js';
import { counted } from '../../engines/text.js';
import { type Table, parseNumber } from './table.js';

function decode(bytes: Buffer): string {
  const mark = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0;
  const encoding = mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8';
  if (bytes.length >= 2 ** 29 - 24) throw new InputError('The table is over the limit of 512 MiB.');
  let text: string | undefined;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Reported below.
  }
  if (text === undefined || text.includes('\0'))
    throw new InputError('It is not text in UTF-8 or UTF-16. Save it as "CSV UTF-8".');
  return text.replace(/\r\n?/g, '\n');
}

function withoutLastBlankLines(text: string): string {
  let end = text.length;
  while (text[end - 1] === '\n') end--;
  return text.slice(0, end);
}

/** The separator of the first line. A tab or semicolon wins over commas, which may then be decimal marks. */
function findDelimiter(text: string): string {
  const firstLine = (/[^\n]+/.exec(text)?.[0] ?? '').replace(/"[^"]*"/g, '');
  return ['\t', ';'].find((delimiter) => firstLine.includes(delimiter)) ?? ',';
}

/** Reads text whose cells are separated by commas, tabs or semicolons. The first row is a header if it has any words. */
export function parseCsv(bytes: Buffer): Table {
  const text = withoutLastBlankLines(decode(bytes));
  const { data: rows, errors } = Papa.parse<string[]>(text, { delimiter: findDelimiter(text), newline: '\n' });
  const lines: number[] = [];
  rows.reduce((line, row) => {
    lines.push(line);
    return row.reduce((next, cell) => (cell.includes('\n') ? next + cell.split('\n').length - 1 : next), line + 1);
  }, 1);
  if (errors.length > 0)
    throw new InputError(`Line ${lines[errors[0].row ?? 0]} has a quotation mark that is not closed properly.`);

  const blank = (row: string[]): boolean => row.length === 1 && row[0].trim() === '';
  const first = rows.findIndex((row) => !blank(row));
  if (first < 0) throw new InputError('It is empty.');
  const width = rows[first].length;
  const hasHeader = rows[first].some((cell) => parseNumber(cell) === undefined);
  const table: Table = { names: hasHeader ? rows[first].map((name) => name.trim()) : undefined, rows: [], lines: [] };
  for (let i = first + (hasHeader ? 1 : 0); i < rows.length; i++) {
    // With one column, a blank line is a missing value.
    if (width > 1 && blank(rows[i])) continue;
    if (rows[i].length !== width) {
      throw new InputError(
        `Line ${lines[i]} has ${counted(rows[i].length, 'cell')}, but line ${lines[first]} has ${width}.`,
      );
    }
    table.rows.push(rows[i]);
    table.lines.push(lines[i]);
  }
  if (table.rows.length === 0) throw new InputError('It has a header but no rows.');
  return table;
}
