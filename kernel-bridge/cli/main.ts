#!/usr/bin/env node
import { Command, Option } from 'commander';
import { InputError, NumericalError, messageOf } from '../../engines/errors.js';
import { version } from '../../engines/version.js';
import { describe, fit, infer, listModels } from './analysis.js';
import { doctor } from './doctor.js';
import { install, lab, run } from './jupyter.js';
import { jsonObject, note } from './output.js';

const program = new Command('latentbook')
  .description('Latent-variable and state-space models, in JupyterLab and on the command line.')
  .version(version)
  .option('--json', 'print one JSON value on standard output')
  .configureHelp({ showGlobalOptions: true })
  // `--json` may stand before or after the command.
  .hook('preAction', (root, command) => void command.setOptionValue('json', root.opts().json));

const readFlag = (): Option =>
  new Option('--read <json>', 'how to read the file, such as {"binSize": 0.02}').argParser(jsonObject('--read'));
const optionsFlag = (help: string): Option => new Option('--options <json>', help).argParser(jsonObject('--options'));

program.command('models').description('list the models').action(listModels);
program.command('describe <file>').description('summarise a recording').addOption(readFlag()).action(describe);
program
  .command('fit <model> <file>')
  .description('fit a model to a recording')
  .addOption(readFlag())
  .addOption(optionsFlag('the model\'s options, such as {"latents": 8}'))
  .option('--out <fit.latent>', 'save the fit')
  .action(fit);
program
  .command('infer <fit> <file>')
  .description('infer the latents of a recording, from a .latent file or a .json file of {model, params}')
  .addOption(readFlag())
  .addOption(optionsFlag('such as {"method": "filter"} or {"orthonormal": true}'))
  .action(infer);
program
  .command('install')
  .description("register the kernel and the extension, by default in the project's own Python environment")
  .addOption(new Option('--user', 'in your own Jupyter folder').conflicts('prefix'))
  .option('--prefix <dir>', 'in the Python environment at this path')
  .action(install);
program
  .command('lab [path]')
  .description('open JupyterLab on a notebook or a folder, by default the tour')
  .option('--port <port>', 'the port to listen on')
  .option('--no-browser', 'print the address and open no browser')
  .action(lab);
program
  .command('run <notebook>')
  .description('run every cell and store the outputs; if a cell fails, nothing is written')
  .option('--out <notebook>', 'write here, and leave the original as it is')
  .action(run);
program.command('doctor').description('say which BLAS is in use and what is installed').action(doctor);

// A reader such as `head` may stop listening.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  const expected = error instanceof InputError || error instanceof NumericalError;
  note(`latentbook: ${messageOf(error)}${expected ? '' : ' (Set LATENTBOOK_DEBUG=1 to see where.)'}`);
  if (process.env.LATENTBOOK_DEBUG) console.error(error);
  process.exitCode = 1;
}
