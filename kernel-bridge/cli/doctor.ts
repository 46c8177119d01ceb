import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fallback } from '../../engines/linalg/fallback.js';
import { version } from '../../engines/version.js';
import { dataFolderOf, registrationIn, userDataFolder } from '../environment/install.js';
import { cacheFolder, projectEnvironment, pythonIn } from '../environment/paths.js';
import { findOpenBlas } from '../native/find-blas.js';
import { type Common, columns, print } from './output.js';

const VERSIONS =
  "import platform; from importlib.metadata import version; print(platform.python_version(), version('jupyterlab'))";
const REMEDY = 'run `latentbook install`';

export function doctor(flags: Common): void {
  const found = findOpenBlas();
  const blas = found
    ? { name: found.name, configuration: found.configuration, path: found.path, threads: found.threads }
    : { name: fallback.name };
  const probe = spawnSync(pythonIn(projectEnvironment), ['-c', VERSIONS], { encoding: 'utf8' });
  const [python = null, jupyterlab = null] = probe.status === 0 ? probe.stdout.trim().split(' ') : [];
  const places = [dataFolderOf(projectEnvironment), userDataFolder()].map(registrationIn);
  const [kernel, extension] = (['kernel', 'extension'] as const).map(
    (part) => places.map((place) => place[part]).find(existsSync) ?? null,
  );
  const data = process.env.LATENTBOOK_DATA ?? null;
  const report = {
    version,
    node: process.versions.node,
    blas,
    python,
    jupyterlab,
    kernel,
    extension,
    data,
    cache: cacheFolder(),
  };
  const withoutBlas =
    process.env.LATENTBOOK_BLAS === 'none' ? 'as LATENTBOOK_BLAS asks' : `which is slower: for OpenBLAS, ${REMEDY}`;
  print(flags, report, () =>
    columns([
      ['Latentbook', `${version} on Node ${report.node}`],
      [
        'BLAS',
        found ? `${found.configuration}; threads: ${found.threads}; ${found.path}` : `${fallback.name}, ${withoutBlas}`,
      ],
      ['JupyterLab', jupyterlab ? `${jupyterlab} on Python ${python}` : `not set up: ${REMEDY}`],
      ['Kernel', kernel ?? `not registered: ${REMEDY}`],
      ['Extension', extension ?? `not registered: ${REMEDY}`],
      ['Public data', [data, report.cache].filter(Boolean).join(', then ')],
    ]),
  );
}
