import { z } from 'zod';
import { InputError } from '../errors.js';
import { listed } from '../text.js';

/** The options that the driver acts on. Every model has them. */
export const fittingOptions = {
  iterations: z.int().min(1).default(1000).describe('The most iterations of one run.'),
  tolerance: z
    .number()
    .min(0)
    .default(1e-8)
    .describe('Stop when an iteration gains less than this, in nats per observed value. 0 runs every iteration.'),
  restarts: z.int().min(1).default(1).describe('The number of runs, each from a different start. The best is kept.'),
  seed: z.int().default(0).describe('The seed of all random choices.'),
};

export type FittingOptions = z.output<z.ZodObject<typeof fittingOptions>>;

export const latentsOption = z
  .int()
  .min(1)
  .optional()
  .describe('The number of latent dimensions. Default: 3, or the number of channels if that is less.');

export const accelerateOption = z
  .boolean()
  .default(true)
  .describe('Extrapolate along the path of EM. It reaches the same kind of optimum in far fewer iterations.');

export function varianceFloorOption(fraction: number): z.ZodDefault<z.ZodNumber> {
  const help = "The least noise variance, as a fraction of each channel's variance.";
  return z.number().min(1e-10).max(1).default(fraction).describe(help);
}

/** Parses a value, turning the schema's complaints into one plain message. `subject` is as in "the options of lds". */
export function parse<Output>(schema: z.ZodType<Output>, value: unknown, subject: string): Output {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const problems = result.error.issues.slice(0, 4).map((issue) => {
    if (issue.code === 'unrecognized_keys') {
      const known = schema instanceof z.ZodObject && issue.path.length === 0 ? Object.keys(schema.shape) : [];
      return `${listed(issue.keys)} is unknown${known.length > 0 ? ` (known: ${known.join(', ')})` : ''}`;
    }
    const simple = ['number', 'string', 'boolean'].includes(typeof issue.input) && issue.code !== 'custom';
    const got = simple
      ? `, got ${typeof issue.input === 'string' ? JSON.stringify(issue.input) : String(issue.input)}`
      : '';
    const message = issue.message.replace(/^(Invalid (input|option)|Too (small|big)): /, '');
    const place = issue.path.length > 0 ? `${issue.path.map(String).join('.')}: ` : '';
    return place + (got ? message.replace(/, received \w+$/, '') + got : message);
  });
  throw new InputError(`In ${subject}: ${problems.join('; ')}.`);
}
