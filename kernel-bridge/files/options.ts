import { z } from 'zod';
import { transformNames } from '../../engines/data/transforms.js';

const layouts = [
  'time-by-channel',
  'channel-by-time',
  'trial-by-time-by-channel',
  'trial-by-channel-by-time',
  'time-by-trial-by-channel',
  'time-by-channel-by-trial',
  'channel-by-time-by-trial',
  'channel-by-trial-by-time',
] as const;

export const readOptions = z.strictObject({
  variable: z.string().optional().describe('The array to read from a MATLAB file, such as dat.spikes.'),
  layout: z.enum(layouts).optional().describe('What the axes of the array are.'),
  sampleRate: z.number().positive().optional().describe('The rate of the rows or samples in the file, in Hz.'),
  binSize: z
    .number()
    .positive()
    .optional()
    .describe('Merge samples into bins of this many seconds. Counts are summed.'),
  transform: z.enum(transformNames).optional().describe('Transform every value, after binning.'),
  channels: z.array(z.string()).min(1).optional().describe('The channels to keep, by name.'),
  inputs: z.array(z.string()).optional().describe('Columns of a table that are inputs, not channels.'),
  labels: z
    .array(z.string())
    .optional()
    .describe('Columns of a table that describe a whole trial, such as its condition.'),
});

export type ReadOptions = z.input<typeof readOptions>;
