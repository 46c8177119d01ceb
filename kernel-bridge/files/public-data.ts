import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { parse } from '../../engines/core/options.js';
import type { Dataset } from '../../engines/data/dataset.js';
import { simulatedReaches } from '../../engines/data/simulated-reaches.js';
import { InputError, messageOf } from '../../engines/errors.js';
import { listed } from '../../engines/text.js';
import { cacheFolder } from '../environment/paths.js';
import { type PublicData, catalogue } from './catalogue.js';
import { readBytes, writeAtomically } from './disk.js';
import { readOptions } from './options.js';
import { prepare, read } from './read.js';

const SIMULATED = 'simulated-reaches';

export const datasetNames = [SIMULATED, ...Object.keys(catalogue)];

export const datasetOptions = readOptions.extend({
  file: z.string().optional().describe('Which of the files of a public data set to read.'),
  seed: z.int().optional().describe('The seed of a simulated data set.'),
});

export type NamedDatasetOptions = z.input<typeof datasetOptions>;

/**
 * A data set by name. `simulated-reaches` is made on the spot. Public ones come from the folder LATENTBOOK_DATA,
 * the cache, or their pinned address, in that order. The options of `read` apply.
 */
export async function dataset(name: string, options: NamedDatasetOptions = {}): Promise<Dataset> {
  const { file, seed, ...reading } = parse(datasetOptions, options, 'the options of dataset');
  if (name === SIMULATED) return prepare(simulatedReaches(seed), reading);
  if (!datasetNames.includes(name))
    throw new InputError(`There is no data set ${JSON.stringify(name)}. There are ${listed(datasetNames, 50)}.`);
  const entry = catalogue[name];
  const files = Object.keys(entry.files);
  const chosen = file ?? files[0];
  if (!files.includes(chosen))
    throw new InputError(`${name} has no file ${JSON.stringify(file)}. It has ${listed(files)}.`);
  const data = await read(await locate(name, entry, chosen), { ...entry.files[chosen].read, ...reading });
  return data.with(data.trials, { source: `${entry.credit} ${entry.licence}` });
}

/** The path of a checked copy of a public file, which is downloaded if need be. */
export async function locate(name: string, { address, files }: PublicData, file: string): Promise<string> {
  const intact = (bytes: Uint8Array): boolean =>
    createHash('sha256').update(bytes).digest('hex') === files[file].sha256;
  const local = process.env.LATENTBOOK_DATA && join(process.env.LATENTBOOK_DATA, name, file);
  if (local && existsSync(local)) {
    if (intact(await readBytes(local))) return local;
    throw new InputError(`${local} differs from the published file: its sha256 should be ${files[file].sha256}.`);
  }
  const cached = join(cacheFolder(), 'data', name, file);
  if (existsSync(cached) && intact(await readBytes(cached))) return cached;

  const refuse = (problem: string): never => {
    const remedy = `Put a copy at ${name}/${file} in a folder, and name that folder in LATENTBOOK_DATA.`;
    throw new InputError(`Could not download ${address}${file}: ${problem}. ${remedy}`);
  };
  const bytes = await fetch(address + file, { signal: AbortSignal.timeout(300_000) })
    .then(async (response) =>
      response.ok ? new Uint8Array(await response.arrayBuffer()) : `the server answered ${response.status}`,
    )
    .catch((error: Error) => messageOf(error.cause ?? error));
  if (typeof bytes === 'string') return refuse(bytes);
  if (!intact(bytes)) refuse('what arrived has the wrong sha256');
  await mkdir(dirname(cached), { recursive: true });
  await writeAtomically(cached, bytes);
  return cached;
}
