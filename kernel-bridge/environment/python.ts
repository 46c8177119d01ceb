import { spawn, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, delimiter, dirname, join } from 'node:path';
import { InputError } from '../../engines/errors.js';
import { packageRoot, projectEnvironment, pythonIn } from './paths.js';

const IS_RECENT = 'import sys; sys.exit(sys.version_info < (3, 10))';

const succeeds = (python: string, code: string): boolean =>
  spawnSync(python, ['-c', code], { stdio: 'ignore' }).status === 0;

function findPython(): string {
  const named = process.env.LATENTBOOK_PYTHON;
  const candidates = named
    ? [named]
    : ['python3', 'python', ...[14, 13, 12, 11, 10].map((minor) => `python3.${minor}`), 'py'];
  const python = candidates.find((candidate) => succeeds(candidate, IS_RECENT));
  if (!python)
    throw new InputError('Install Python 3.10 or later (https://www.python.org), or set LATENTBOOK_PYTHON to one.');
  if (!succeeds(python, 'import venv, ensurepip'))
    throw new InputError("Install Python's venv module (on Debian and Ubuntu: apt install python3-venv).");
  return python;
}

/** Runs a program with its output on standard error, and no shell in between. */
function runVisibly(program: string, args: string[], failure: string): void {
  if (spawnSync(program, args, { stdio: ['ignore', 2, 2] }).status !== 0)
    throw new InputError(`${failure}: see above.`);
}

/** Makes a Python environment with what a requirements file lists, unless it has it already. Gives its python. */
export function ensureEnvironment(
  folder = projectEnvironment,
  requirements = join(packageRoot, 'requirements.txt'),
): string {
  const python = pythonIn(folder);
  const wanted = readFileSync(requirements, 'utf8');
  const stamp = join(
    folder,
    `installed-${dirname(requirements) === packageRoot ? 'main' : basename(dirname(requirements))}.txt`,
  );
  if (existsSync(python) && existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return python;
  if (!succeeds(python, 'import pip')) {
    const system = findPython();
    console.error(`Making a Python environment in ${folder}...`);
    rmSync(folder, { recursive: true, force: true });
    runVisibly(system, ['-m', 'venv', folder], 'Python could not make the environment');
  }
  console.error(`Installing ${wanted.match(/^[\w-]+/gm)?.join(', ')}...`);
  runVisibly(
    python,
    ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', requirements],
    'pip could not install them',
  );
  writeFileSync(stamp, wanted);
  return python;
}

/** The variables under which Jupyter prefers the project's kernel and extension to any that the user has installed. */
export function jupyterVariables(): NodeJS.ProcessEnv {
  const PATH = [dirname(pythonIn(projectEnvironment)), process.env.PATH].join(delimiter);
  return { ...process.env, PATH, JUPYTER_PREFER_ENV_PATH: '1' };
}

/** Runs the project's Python in the foreground, and gives its exit code. */
export function runPython(args: string[], cwd?: string): Promise<number> {
  const child = spawn(pythonIn(projectEnvironment), args, { stdio: 'inherit', env: jupyterVariables(), cwd });
  // The terminal sends Ctrl-C to the child too, which may want to ask before it quits.
  process.on('SIGINT', () => undefined).on('SIGTERM', () => child.kill('SIGTERM'));
  return new Promise((resolve, reject) => child.on('error', reject).on('exit', (code) => resolve(code ?? 1)));
}
