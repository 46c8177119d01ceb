import { z } from 'zod';
import type { Dataset } from '../data/dataset.js';
import { InputError } from '../errors.js';
import { sum } from '../linalg/products.js';
import { counted } from '../text.js';
import { version } from '../version.js';
import type { Accepts, Declaration, Family } from './declaration.js';
import { type FitControls, FitRun } from './driver.js';
import { Fit, type FitRecord } from './fit.js';
import { type FittingOptions, parse } from './options.js';
import { type Plain, toPlain } from './params.js';
import { declarationOf, register, registered } from './registry.js';
import { requireSuitable } from './suitability.js';

const controlsSchema = z.strictObject({
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: z
    .custom<FitControls['onProgress']>((value) => typeof value === 'function', 'expected a function')
    .optional(),
  start: z.custom<Fit>((value) => value instanceof Fit, 'expected a Fit').optional(),
  monitor: z.boolean().optional(),
});

/** A model with its options chosen, ready to fit. It keeps no state: a second fit forgets the first. */
export class Model<Options = FittingOptions, Params = unknown> {
  readonly name: string;
  /** The options, checked. Defaults that depend on the data appear on the fit. */
  readonly options: Readonly<Options & FittingOptions>;
  readonly #declaration: Declaration;

  /** @internal */
  constructor(declaration: Declaration, options: unknown = {}) {
    this.name = declaration.name;
    this.options = parse(declaration.options, options, `the options of ${this.name}`) as Options & FittingOptions;
    this.#declaration = declaration;
  }

  /** Fits the model. In a notebook a monitor shows progress, and its Stop button keeps the best result so far. */
  async fit(data: Dataset, controls: FitControls = {}): Promise<Fit<Params>> {
    const declaration = this.#declaration;
    const { start } = parse(controlsSchema, controls, 'the second argument of fit');
    requireSuitable(declaration, data);
    if (start && start.model !== this.name)
      throw new InputError(`${this.name} cannot start from a fit of ${start.model}.`);
    if (start) data = start.conform(data);
    if (sum(data.summary.observed) === 0) throw new InputError('Every value of the data is missing.');
    const asked = { latents: undefined, ...this.options };
    const latents = asked.latents ?? start?.shape.latents;
    if (start && latents !== start.shape.latents) {
      throw new InputError(`The start has ${counted(start.shape.latents, 'latent')}, but \`latents\` is ${latents}.`);
    }
    const options = declaration.settle(Object.assign({}, this.options, start && { latents }), data);
    return (await new FitRun(declaration, options, data, controls).run()) as Fit<Params>;
  }

  /** A fit with known parameters, to infer, score or simulate with. */
  withParams(params: Partial<Plain<Params>>): Fit<Params> {
    return buildFit(this.#declaration, params, {
      options: { ...this.options },
      objective: [],
      restartObjectives: [],
      logLikelihood: undefined,
      stopReason: 'given',
      warnings: [],
      seconds: 0,
      provenance: { version, seed: this.options.seed },
    }) as Fit<Params>;
  }
}

/** A fit from parameters that come from outside, and so are checked. */
export function buildFit(declaration: Declaration, params: unknown, record: FitRecord): Fit {
  return new Fit(
    declaration,
    parse(declaration.params, toPlain(params), `the parameters of ${declaration.name}`),
    record,
  );
}

/** Registers a model and gives the typed function that users call. */
export function defineModel<Options extends FittingOptions, Params, OptionsInput, Settled extends Options>(
  declaration: Declaration<Options, Params, OptionsInput, Settled>,
): (options?: OptionsInput) => Model<Options, Params> {
  register(declaration);
  const create = (options?: OptionsInput): Model<Options, Params> => new Model(declaration, options);
  return Object.defineProperty(create, 'name', { value: declaration.name });
}

/** A model by its name: `model('gpfa', { latents: 8 })` is `gpfa({ latents: 8 })`. */
export function model(name: string, options: Record<string, unknown> = {}): Model {
  return new Model(declarationOf(name), options);
}

export interface ModelInfo {
  name: string;
  family: Family;
  summary: string;
  citation: string;
  accepts: Accepts;
  /** The options, with their defaults and help, as JSON Schema. */
  options: { properties: Record<string, { description?: string; default?: unknown; enum?: unknown[] }> };
}

/** Every model, with what it accepts and its options. */
export function models(): ModelInfo[] {
  return registered().map(({ name, family, summary, citation, accepts, options }) => {
    const schema = z.toJSONSchema(options, { io: 'input' }) as ModelInfo['options'];
    return { name, family, summary, citation, accepts, options: schema };
  });
}
