import { inspect, types } from 'node:util';
import { pathToFileURL } from 'node:url';
import { built } from '../environment/paths.js';
import { RENAMED } from './scope.js';

export interface ErrorReport {
  ename: string;
  evalue: string;
  traceback: string[];
}

const MOST_FRAMES = 10;
const CELL_FRAME = /^\s+at (?:async )?(?:(.+) \()?(<cell-\d+>):(\d+)(?::\d+)?\)?$/;
const OWN_CODE = pathToFileURL(built()).href;

const cells = new Map<string, { count: number; lines: string[] }>();

/** Keeps a cell's text for tracebacks, and gives the file name to run it under. */
export function rememberCell(source: string, count: number): string {
  const filename = `<cell-${cells.size + 1}>`;
  cells.set(filename, { count, lines: source.split(/\r?\n/) });
  return filename;
}

const awaitedAt = new WeakMap<object, string>();

/** An error from a callback or another thread has no frame in the cell. The `await` that received it stands in. */
export function noteAwaited(error: unknown, place: string): void {
  if (typeof error === 'object' && error && !awaitedAt.has(error)) awaitedAt.set(error, place);
}

export class Interrupted extends Error {
  override name = 'Interrupted';

  constructor(duringFit: boolean) {
    super(
      `The cell was stopped, and your variables are kept.${duringFit ? " lastFit(), from 'latentbook', gives the best fit so far." : ''}`,
    );
  }

  /** Safe on anything that can be thrown. */
  static is(error: unknown): boolean {
    return types.isNativeError(error) && error instanceof Interrupted;
  }
}

/** Gives a parser's error a stack that points into the cell. */
export function locateSyntaxError(error: unknown, filename: string): unknown {
  if (!(error instanceof Error)) return error;
  const line = (error as { loc?: { line: number } }).loc?.line ?? /^<cell-\d+>:(\d+)/.exec(error.stack ?? '')?.[1] ?? 1;
  const located = new SyntaxError(error.message.replace(/ \(\d+:\d+\)$/, ''));
  located.stack = `\n    at ${filename}:${line}`;
  return located;
}

function describeFrame(frame: string, showOwn: boolean): string[] {
  const [, callee, filename, line] = CELL_FRAME.exec(frame) ?? [];
  const cell = cells.get(filename);
  if (cell) {
    const text = cell.lines[Number(line) - 1] ?? '';
    return [
      `  at cell [${cell.count}], line ${line}${callee ? `, in ${callee}` : ''}\n    ${line} | ${text.trim().slice(0, 200)}`,
    ];
  }
  const plumbing =
    /\bnode:|<anonymous>|kernel-bridge\/(cells|kernel)\//.test(frame) || (!showOwn && frame.includes(OWN_CODE));
  return plumbing
    ? []
    : [
        `  ${frame
          .trim()
          .replace(OWN_CODE, 'latentbook')
          .replace(/\?edited=[\d.]+/, '')}`,
      ];
}

/** What the notebook shows for a thrown value. It never throws, whatever the value does when it is looked at. */
export function describeError(error: unknown): ErrorReport {
  try {
    if (!(error instanceof Error || types.isNativeError(error))) {
      const shown = inspect(error);
      return { ename: 'Error', evalue: shown, traceback: [`The cell threw ${shown}`] };
    }
    const [ename, evalue, stack] = [error.name, error.message, error.stack].map((text) =>
      String(text).replaceAll(RENAMED, ''),
    );
    const frames = stack
      .replace(evalue, '')
      .split('\n')
      .filter((line) => /^\s+at /.test(line));
    const place = awaitedAt.get(error);
    if (place && !frames.some((frame) => CELL_FRAME.test(frame))) frames.push(`    at ${place}`);
    // A refusal of bad input is about the user's line, not ours.
    const described = frames.flatMap((frame) =>
      describeFrame(frame, ename !== 'InputError' && ename !== 'Interrupted'),
    );
    const distinct = described.filter((frame, i) => frame !== described[i - 1]);
    const firstInCell = distinct.findIndex((frame) => frame.startsWith('  at cell'));
    const shown = distinct.filter((_, i) => i < MOST_FRAMES || i === firstInCell);
    const cause = error.cause instanceof Error ? [`Caused by ${error.cause.name}: ${error.cause.message}`] : [];
    return { ename, evalue, traceback: [`${ename}: ${evalue}`, ...shown, ...cause] };
  } catch {
    const evalue = 'The cell threw a value that cannot be shown.';
    return { ename: 'Error', evalue, traceback: [evalue] };
  }
}
