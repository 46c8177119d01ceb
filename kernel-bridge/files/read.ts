import { basename, extname } from 'node:path';
import { parse } from '../../engines/core/options.js';
import type { Dataset } from '../../engines/data/dataset.js';
import { InputError } from '../../engines/errors.js';
import { rounded } from '../../engines/text.js';
import { datasetFromArrays } from './arrays.js';
import { parseCsv } from './csv.js';
import { inFile, readBytes } from './disk.js';
import { parseMat } from './mat.js';
import { type ReadOptions, readOptions } from './options.js';
import { datasetFromTable } from './table.js';

type Reader = (bytes: Buffer, options: ReadOptions) => Dataset;

const readTable: Reader = (bytes, options) => datasetFromTable(parseCsv(bytes), options);

const READERS = new Map<string, Reader>([
  ['.csv', readTable],
  ['.tsv', readTable],
  ['.txt', readTable],
  ['.mat', (bytes, options) => datasetFromArrays(parseMat(bytes), options)],
]);

/** Reads a recording from a CSV or TSV table, or a MATLAB file of version 5 to 7. */
export async function read(path: string, options: ReadOptions = {}): Promise<Dataset> {
  const asked = parse(readOptions, options, 'the options of read');
  const bytes = await readBytes(path);
  return inFile(path, () => {
    const extension = extname(path).toLowerCase();
    const reader = READERS.get(extension);
    if (extension === '.latent') throw new InputError('This is a saved fit, not a recording. Open it with load.');
    if (!reader) throw new InputError(`The name must end in one of ${[...READERS.keys()].join(', ')}.`);
    const data = prepare(reader(bytes, asked), asked);
    return data.with(data.trials, { source: basename(path) });
  });
}

/** The options that apply whatever the format: channels, then bins, then the transform. */
export function prepare(data: Dataset, { channels, binSize, transform }: ReadOptions): Dataset {
  if (channels) data = data.select({ channels });
  if (binSize && data.binSize === undefined && !data.irregular) {
    const hint = `If its steps already are such bins, that is ${rounded(1 / binSize, 10)}.`;
    throw new InputError(`To make bins of ${binSize} s, give the file's \`sampleRate\` in Hz. ${hint}`);
  }
  if (binSize) data = data.rebin(binSize);
  return transform ? data.transformed(transform) : data;
}
