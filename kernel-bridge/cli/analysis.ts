/** The commands that read data and fit models. */
import { accessSync, constants } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../engines/errors.js';
import { counted, rounded } from '../../engines/text.js';
import { type Dataset, type Progress, load, model, models, read, save } from '../../index.js';
import { requireFitPath } from '../files/latent.js';
import { type Common, columns, note, print } from './output.js';

interface Flags extends Common {
  read?: Record<string, unknown>;
  options?: Record<string, unknown>;
  out?: string;
}

async function readAndTell(file: string, flags: Flags): Promise<Dataset> {
  const data = await read(file, flags.read);
  for (const notice of data.notices) note(`Notice: ${notice}`);
  return data;
}

export function listModels(flags: Common): void {
  const all = models();
  print(flags, all, () => columns(all.map(({ name, family, summary }) => [name, family, summary])));
}

export async function describe(file: string, flags: Flags): Promise<void> {
  const data = await readAndTell(file, flags);
  const { steps, missing, means, observed } = data.summary;
  print(flags, data.describe(), () => [
    `${counted(data.trials.length, 'trial')}, ${counted(data.channels.length, 'channel')}, ${counted(steps, 'step')} in all, ${counted(missing, 'missing value')}`,
    data.binSize ? `${rounded(data.binSize, 6)} s a step` : data.irregular ? 'Uneven sample times' : 'No time axis',
    ...columns([
      ['channel', 'mean', 'observed'],
      ...data.channels.map((name, i) => [name, rounded(means[i], 6), String(observed[i])]),
    ]),
  ]);
}

export async function fit(name: string, file: string, flags: Flags): Promise<void> {
  const chosen = model(name, flags.options);
  if (flags.out !== undefined) requireWritable(flags.out);
  const data = await readAndTell(file, flags);
  // The first Ctrl-C keeps the best fit so far, and a second ends the process as usual.
  const stopper = new AbortController();
  process.once('SIGINT', () => stopper.abort());
  let told = 0;
  const onProgress = ({ iteration, restart, objective, seconds }: Progress): void => {
    if (seconds - told < 1) return;
    told = seconds;
    note(`${chosen.options.restarts > 1 ? `Run ${restart}, i` : 'I'}teration ${iteration}: ${objective.toFixed(2)}`);
  };
  const fitted = await chosen.fit(data, { signal: stopper.signal, onProgress });
  for (const warning of fitted.warnings) note(`Warning: ${warning}`);
  // Printed first, so that a failed save does not lose the result.
  print(flags, fitted, () => [
    `${name}: ${fitted.converged ? 'converged' : 'ended'} after ${counted(fitted.objective.length, 'iteration')} in ${rounded(fitted.seconds)} s`,
    ...(fitted.logLikelihood === undefined ? [] : [`Log-likelihood: ${fitted.logLikelihood.toFixed(3)} nats`]),
    ...(flags.out === undefined ? ['To keep the parameters, add --out NAME.latent or --json.'] : []),
  ]);
  if (flags.out !== undefined) await save(fitted, flags.out);
}

/** Checked before the fit, which may take long. */
function requireWritable(path: string): void {
  requireFitPath(path);
  try {
    accessSync(dirname(resolve(path)), constants.W_OK);
  } catch {
    throw new InputError(`Cannot write ${path}: its folder is missing or read-only.`);
  }
}

export async function infer(fitFile: string, file: string, flags: Flags): Promise<void> {
  const fitted = await load(fitFile);
  const posterior = await fitted.infer(await readAndTell(file, flags), flags.options);
  print(flags, posterior, () => [
    `${counted(posterior.trials.length, 'trial')}, ${counted(posterior.trials[0].mean.columns, 'latent')}`,
    `Log-likelihood: ${posterior.logLikelihood.toFixed(3)} nats`,
    'For the means and covariances, add --json.',
  ]);
}
