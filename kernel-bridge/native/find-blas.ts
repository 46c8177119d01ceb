import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../../engines/errors.js';
import type { Backend } from '../../engines/linalg/backend.js';
import { fallback } from '../../engines/linalg/fallback.js';
import { projectEnvironment } from '../environment/paths.js';
import { type OpenBlas, loadOpenBlas } from './openblas.js';

const SYSTEM_LIBRARIES: Partial<Record<NodeJS.Platform, string[]>> = {
  linux: ['libopenblas.so.0'],
  darwin: ['/opt/homebrew/opt/openblas/lib/libopenblas.dylib', '/usr/local/opt/openblas/lib/libopenblas.dylib'],
  win32: ['libopenblas.dll'],
};

const entries = (folder: string): string[] =>
  existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];

function wheelLibraries(): string[] {
  return [...entries(join(projectEnvironment, 'lib')), join(projectEnvironment, 'Lib')]
    .flatMap((folder) => entries(join(folder, 'site-packages', 'scipy_openblas32', 'lib')))
    .filter((path) => /libscipy_openblas[^/\\]*\.(so|dylib|dll)$/.test(path));
}

/** The first OpenBLAS that loads: the one that LATENTBOOK_BLAS names, the project's own, or the system's. */
export function findOpenBlas(): OpenBlas | undefined {
  const { LATENTBOOK_BLAS: named, LATENTBOOK_THREADS } = process.env;
  if (named === 'none') return undefined;
  // One thread unless asked: the order of a sum depends on the thread count, and results should not.
  const threads = Number(LATENTBOOK_THREADS || 1);
  if (!Number.isInteger(threads) || threads < 1) {
    throw new InputError(
      `LATENTBOOK_THREADS must be a whole number, 1 or more, not ${JSON.stringify(LATENTBOOK_THREADS)}.`,
    );
  }
  for (const path of named ? [named] : [...wheelLibraries(), ...(SYSTEM_LIBRARIES[process.platform] ?? [])]) {
    try {
      return loadOpenBlas(path, threads);
    } catch (error) {
      if (named)
        throw new InputError(`LATENTBOOK_BLAS names ${named}, which did not load as OpenBLAS: ${messageOf(error)}`);
    }
  }
  return undefined;
}

export function findBackend(): Backend {
  const found = findOpenBlas();
  if (!found)
    console.warn(
      'Latentbook is using its slower TypeScript linear algebra. `latentbook doctor` says how to get OpenBLAS.',
    );
  return found ?? fallback;
}
