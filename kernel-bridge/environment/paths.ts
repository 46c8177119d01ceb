import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(folder: string): string {
  const found = existsSync(join(folder, 'package.json')) || dirname(folder) === folder;
  return found ? folder : findRoot(dirname(folder));
}

/** The folder of Latentbook's package.json, whether this runs from source or from `dist`. */
export const packageRoot = findRoot(dirname(fileURLToPath(import.meta.url)));

export const built = (...parts: string[]): string => join(packageRoot, 'dist', ...parts);

/** The Python environment that holds JupyterLab and OpenBLAS. */
export const projectEnvironment = join(packageRoot, '.venv');

export function pythonIn(environment: string): string {
  return process.platform === 'win32' ? join(environment, 'Scripts', 'python.exe') : join(environment, 'bin', 'python');
}

/** Where downloads are kept. */
export function cacheFolder(): string {
  const { LATENTBOOK_CACHE, LOCALAPPDATA, XDG_CACHE_HOME } = process.env;
  const usual = process.platform === 'darwin' ? join(homedir(), 'Library', 'Caches') : join(homedir(), '.cache');
  return (
    LATENTBOOK_CACHE || join((process.platform === 'win32' ? LOCALAPPDATA : XDG_CACHE_HOME) || usual, 'latentbook')
  );
}
