import { z } from 'zod';
import { isCovariance } from '../linalg/factor.js';
import { Matrix } from '../linalg/matrix.js';

/** Parameters as users see them and as JSON holds them: nested arrays, rows first. */
export type Plain<Params> = Params extends Matrix
  ? number[][]
  : Params extends Float64Array
    ? number[]
    : Params extends object
      ? { [Key in keyof Params]: Plain<Params[Key]> }
      : Params;

export function toPlain<Params>(params: Params): Plain<Params> {
  const convert = (value: unknown): unknown => {
    if (value instanceof Matrix) return value.toArray();
    if (value instanceof Float64Array || Array.isArray(value)) return Array.from(value as ArrayLike<unknown>, convert);
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value).filter(([, entry]) => entry !== undefined);
    return Object.fromEntries(entries.map(([key, entry]) => [key, convert(entry)]));
  };
  return convert(params) as Plain<Params>;
}

export const vector = z.array(z.number()).transform((values) => Float64Array.from(values));

export const matrix = z
  .array(z.array(z.number()))
  .min(1)
  .refine((rows) => rows.every((row) => row.length === rows[0].length), {
    error: 'its rows differ in length',
    abort: true,
  })
  .transform((rows) => Matrix.from(rows));

/** Collects what is wrong with a set of parameters, inside a schema's `transform`. */
export class ParamsCheck {
  constructor(private readonly context: z.core.$RefinementCtx) {}

  require(name: string, holds: boolean, message: string): boolean {
    if (!holds) this.context.addIssue({ code: 'custom', path: [name], message });
    return holds;
  }

  length(name: string, values: Float64Array, length: number): boolean {
    return this.require(name, values.length === length, `expected ${length} values, got ${values.length}`);
  }

  shape(name: string, { rows, columns }: Matrix, wantedRows: number, wantedColumns: number): boolean {
    const message = `expected ${wantedRows} × ${wantedColumns}, got ${rows} × ${columns}`;
    return this.require(name, rows === wantedRows && columns === wantedColumns, message);
  }

  positive(name: string, values: Float64Array, length: number): boolean {
    return (
      this.length(name, values, length) &&
      this.require(
        name,
        values.every((v) => v > 0),
        'every value must be positive',
      )
    );
  }

  covariance(name: string, value: Matrix, size: number): boolean {
    const message = 'a covariance must be symmetric and positive semi-definite';
    return this.shape(name, value, size, size) && this.require(name, isCovariance(value), message);
  }
}
