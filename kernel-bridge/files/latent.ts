import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import { unzipSync, zipSync } from 'fflate';
import { z } from 'zod';
import { Fit, stopReasons } from '../../engines/core/fit.js';
import { buildFit } from '../../engines/core/model.js';
import { parse } from '../../engines/core/options.js';
import { declarationOf } from '../../engines/core/registry.js';
import { transformNames } from '../../engines/data/transforms.js';
import { InputError, messageOf } from '../../engines/errors.js';
import { Matrix } from '../../engines/linalg/matrix.js';
import { version } from '../../engines/version.js';
import { inFile, readBytes, writeAtomically } from './disk.js';
import { decodeNpy, encodeNpy } from './npy.js';

const FORMAT = 'latentbook-fit';
const FORMAT_VERSION = 1;
const MOST_UNPACKED = 2 ** 31;

const profile = z.object({
  channels: z.array(z.string()),
  inputNames: z.array(z.string()),
  lengths: z.array(z.int().min(1)),
  binSize: z.number().positive().optional(),
  transform: z.enum(transformNames).optional(),
  hash: z.string(),
});

/** All but the model and its parameters may be left out, so a JSON file can be written by hand. */
const storedFit = z.object({
  model: z.string(),
  params: z.record(z.string(), z.unknown()),
  options: z.record(z.string(), z.unknown()).default({}),
  objective: z.array(z.number()).default([]),
  restartObjectives: z.array(z.number()).default([]),
  logLikelihood: z.number().optional(),
  stopReason: z.enum(stopReasons).default('given'),
  warnings: z.array(z.string()).default([]),
  seconds: z.number().default(0),
  provenance: z
    .object({ version: z.string(), seed: z.number(), data: profile.optional() })
    .default({ version, seed: 0 }),
});

const digest = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

/** Writes a fit to a `.latent` file, which `load` and `numpy.load` open. An existing file is replaced whole or not at all. */
export async function save(fit: Fit, path: string): Promise<void> {
  if (!(fit instanceof Fit) || typeof path !== 'string')
    throw new InputError("save takes a fit and then a path: save(fit, 'name.latent').");
  requireFitPath(path);
  const files: Record<string, Uint8Array> = {};
  const extract = (value: unknown, name: string): unknown => {
    if (value instanceof Matrix || value instanceof Float64Array) {
      const array =
        value instanceof Matrix
          ? { shape: [value.rows, value.columns], values: value.data }
          : { shape: [value.length], values: value };
      files[`${name}.npy`] = encodeNpy(array);
      return { $array: `${name}.npy` };
    }
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value).map(([key, entry]) => [key, extract(entry, `${name}/${key}`)] as const);
    return Array.isArray(value) ? entries.map(([, entry]) => entry) : Object.fromEntries(entries);
  };
  const manifest = {
    format: FORMAT,
    formatVersion: FORMAT_VERSION,
    ...fit.toJSON(),
    params: extract(fit.arrays, 'params'),
    objective: extract(Float64Array.from(fit.objective), 'objective'),
  };
  const archive = { 'manifest.json': Buffer.from(JSON.stringify(manifest, undefined, 2)), ...files };
  const checksums = Object.fromEntries(Object.entries(archive).map(([name, bytes]) => [name, digest(bytes)]));
  await writeAtomically(
    path,
    zipSync({ ...archive, 'checksums.json': Buffer.from(JSON.stringify(checksums)) }, { mtime: new Date(2000, 0, 1) }),
  );
}

/** Keeps a slip of the hand from writing a fit over a recording. */
export function requireFitPath(path: string): void {
  if (extname(path).toLowerCase() !== '.latent')
    throw new InputError(`The name of a saved fit must end in .latent, and ${path} does not.`);
}

/** Opens a `.latent` file, or a `.json` file that holds `{ model, params }`. */
export async function load(path: string): Promise<Fit> {
  const bytes = await readBytes(path);
  return inFile(path, () => {
    const contents = extname(path).toLowerCase() === '.json' ? parseJson(bytes, 'It') : unpack(bytes);
    const { model, params, logLikelihood, ...record } = parse(storedFit, contents, 'the fit');
    return buildFit(declarationOf(model), params, { ...record, logLikelihood });
  });
}

function parseJson(bytes: Uint8Array, subject: string, revive?: (key: string, value: unknown) => unknown): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes), revive);
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${subject} is not valid JSON: ${messageOf(error)}`);
  }
}

function unpack(bytes: Buffer): unknown {
  if (bytes.toString('latin1', 0, 2) !== 'PK') throw new InputError('It is not a .latent file.');
  let files: Map<string, Uint8Array>;
  let unpacked = 0;
  try {
    files = new Map(
      Object.entries(unzipSync(bytes, { filter: ({ originalSize }) => (unpacked += originalSize) <= MOST_UNPACKED })),
    );
  } catch {
    throw new InputError('The file is cut short or damaged.');
  }
  if (unpacked > MOST_UNPACKED) throw new InputError('It unpacks to over the limit of 2 GiB.');
  const manifest = files.get('manifest.json');
  if (!manifest) throw new InputError('It has no manifest.json, so it is damaged or is not a .latent file.');
  const header = z.object({ format: z.literal(FORMAT), formatVersion: z.int().min(1) });
  const { formatVersion } = parse(header, parseJson(manifest, 'Its manifest'), 'its manifest');
  if (formatVersion > FORMAT_VERSION) {
    throw new InputError(
      `A newer Latentbook wrote it, in format ${formatVersion}; this one reads up to format ${FORMAT_VERSION}. Update Latentbook.`,
    );
  }
  const checksums = parseJson(files.get('checksums.json') ?? new Uint8Array(), 'Its list of checksums') as Record<
    string,
    unknown
  > | null;
  const intact = (name: string): Uint8Array => {
    const stored = files.get(name);
    if (stored && digest(stored) === checksums?.[name]) return stored;
    throw new InputError(`Its part ${name} is missing or damaged.`);
  };
  return parseJson(intact('manifest.json'), 'Its manifest', (_, value) => {
    const name = (value as { $array?: unknown } | null)?.$array;
    if (typeof name !== 'string') return value;
    const { shape, values } = decodeNpy(intact(name), name);
    return shape.length === 2 ? new Matrix(shape[0], shape[1], values) : Array.from(values);
  });
}
