/** The commands that set up or start Jupyter. */
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../../engines/errors.js';
import { dataFolderOf, install as installInto, prepareProject, userDataFolder } from '../environment/install.js';
import { packageRoot } from '../environment/paths.js';
import { runPython } from '../environment/python.js';
import { readBytes, writeAtomically } from '../files/disk.js';
import { type Common, note, print } from './output.js';

export function install(flags: Common & { user?: boolean; prefix?: string }): void {
  const folder = flags.prefix !== undefined ? dataFolderOf(flags.prefix) : flags.user ? userDataFolder() : undefined;
  const places = folder ? installInto(folder) : prepareProject();
  print(flags, places, () => [`Kernel: ${places.kernel}`, `Extension: ${places.extension}`]);
  if (folder) note('Live controls also need the jupyterlab_widgets package in that JupyterLab.');
}

export async function lab(path: string | undefined, flags: { port?: string; browser: boolean }): Promise<void> {
  const target = resolve(path ?? join(packageRoot, 'notebooks', 'tour.ipynb'));
  if (!existsSync(target)) throw new InputError(`There is no notebook or folder ${target}.`);
  if (flags.port !== undefined && !(/^\d+$/.test(flags.port) && Number(flags.port) < 65536)) {
    throw new InputError(`--port takes a number below 65536, not ${flags.port}.`);
  }
  prepareProject();
  const isFolder = statSync(target).isDirectory();
  const root = isFolder ? target : dirname(target);
  note('Starting JupyterLab. Press Ctrl-C twice to stop it.');
  process.exitCode = await runPython(
    [
      ...['-m', 'jupyterlab', '--ServerApp.ip=127.0.0.1'],
      ...(isFolder ? [] : [`--LabApp.default_url=/lab/tree/${encodeURIComponent(basename(target))}`]),
      ...(flags.port === undefined ? [] : [`--ServerApp.port=${flags.port}`]),
      ...(flags.browser ? [] : ['--no-browser']),
      // Containers run as root, where Jupyter would refuse to start.
      ...(process.getuid?.() === 0 ? ['--allow-root'] : []),
      `--ServerApp.root_dir=${root}`,
    ],
    packageRoot,
  );
}

export async function run(notebook: string, flags: Common & { out?: string }): Promise<void> {
  await readBytes(notebook);
  prepareProject();
  const scratch = mkdtempSync(join(tmpdir(), 'latentbook-'));
  try {
    const executed = join(scratch, 'executed.ipynb');
    process.exitCode = await runPython([
      join(packageRoot, 'kernel-bridge', 'cli', 'run_notebook.py'),
      notebook,
      executed,
    ]);
    if (process.exitCode !== 0) return;
    const out = flags.out ?? notebook;
    await writeAtomically(out, readFileSync(executed));
    print(flags, { notebook: out }, () => [`Wrote ${out}`]);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
