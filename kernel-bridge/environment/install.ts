import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError, messageOf } from '../../engines/errors.js';
import { WIDGET_MODULE } from '../../widgets/figure/names.js';
import { built, projectEnvironment } from './paths.js';
import { ensureEnvironment } from './python.js';

export const KERNEL_NAME = 'latentbook';

export const dataFolderOf = (prefix: string): string => resolve(prefix, 'share', 'jupyter');

/** Where Jupyter looks for one user's kernels and extensions. */
export function userDataFolder(): string {
  const { JUPYTER_DATA_DIR, APPDATA, XDG_DATA_HOME } = process.env;
  if (JUPYTER_DATA_DIR) return resolve(JUPYTER_DATA_DIR);
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Jupyter');
  return join(
    (process.platform === 'win32' ? APPDATA : XDG_DATA_HOME) || join(homedir(), '.local', 'share'),
    'jupyter',
  );
}

export function registrationIn(dataFolder: string): { kernel: string; extension: string } {
  return {
    kernel: join(dataFolder, 'kernels', KERNEL_NAME),
    extension: join(dataFolder, 'labextensions', WIDGET_MODULE.name),
  };
}

/** Registers the kernel and the extension in one of Jupyter's data folders. */
export function install(dataFolder: string): { kernel: string; extension: string } {
  const source = built('labextension');
  if (!existsSync(source)) throw new InputError('The extension has not been built. Run `npm run build` first.');
  const { kernel, extension } = registrationIn(dataFolder);
  const spec = {
    // Without the flag, an interrupt that lands inside a timer's callback would end the process.
    argv: [
      process.execPath,
      '--no-force-async-hooks-checks',
      built('kernel-bridge', 'kernel', 'main.js'),
      '{connection_file}',
    ],
    display_name: 'Latentbook',
    language: 'typescript',
    interrupt_mode: 'message',
  };
  // The manifest names the build by its hash. Leaving an equal one alone spares a JupyterLab that is serving it.
  const manifestIn = (folder: string): unknown =>
    existsSync(join(folder, 'package.json')) && readFileSync(join(folder, 'package.json'), 'utf8');
  try {
    mkdirSync(kernel, { recursive: true });
    writeFileSync(join(kernel, 'kernel.json'), JSON.stringify(spec, undefined, 2));
    if (manifestIn(extension) !== manifestIn(source)) {
      rmSync(extension, { recursive: true, force: true });
      cpSync(source, extension, { recursive: true });
    }
  } catch (error) {
    throw new InputError(`Cannot install into ${dataFolder}: ${messageOf(error)}`);
  }
  return { kernel, extension };
}

/** Makes the project's own Python environment if need be, and registers the kernel and the extension there. */
export function prepareProject(): { kernel: string; extension: string } {
  ensureEnvironment();
  return install(dataFolderOf(projectEnvironment));
}
