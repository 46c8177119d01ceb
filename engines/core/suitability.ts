import { Dataset, defaultChannelNames } from '../data/dataset.js';
import type { Transform } from '../data/transforms.js';
import { InputError } from '../errors.js';
import { counted, listed } from '../text.js';
import type { Accepts, Declaration, Shape } from './declaration.js';
import { registered } from './registry.js';

/** What a fit remembers about the data that it was trained on. */
export interface DataProfile {
  channels: readonly string[];
  inputNames: readonly string[];
  lengths: readonly number[];
  binSize?: number;
  transform?: Transform;
}

export function profileOf({ channels, inputNames, lengths, binSize, transform }: Dataset): DataProfile {
  return { channels, inputNames, lengths, binSize, transform };
}

/** Refuses data that a model cannot take, naming the models that can. */
export function requireSuitable(declaration: Declaration, data: Dataset): void {
  if (!(data instanceof Dataset)) {
    const remedy =
      (data as unknown) instanceof Promise
        ? 'This is a promise: put `await` before it.'
        : 'Make one with read(path) or Dataset.from(values).';
    throw new InputError(`${declaration.name} needs a Dataset. ${remedy}`);
  }
  const { counts, missing, infinite } = data.summary;
  if (infinite) throw new InputError(`The data is infinite at ${infinite}. Use NaN to mark a value as missing.`);
  const traits: [keyof Accepts, boolean, string][] = [
    ['counts', counts, 'counts'],
    ['continuous', !counts, 'values that are not counts'],
    ['gaps', missing > 0, 'missing values'],
    ['unequalTrials', new Set(data.lengths).size > 1, 'trials of unequal length'],
    ['irregularTimes', data.irregular, 'uneven sample times'],
  ];
  const present = traits.filter(([, has]) => has);
  const refused = present.find(([trait]) => !declaration.accepts[trait]);
  if (!refused) return;
  const others = registered().filter((other) => present.every(([trait]) => other.accepts[trait]));
  const advice = others.length > 0 ? ` These models can: ${others.map((other) => other.name).join(', ')}.` : '';
  throw new InputError(`${declaration.name} cannot take ${refused[2]}.${advice}`);
}

const sameNames = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name, i) => name === b[i]);

/** Puts new data in the form that a fit was trained on, or refuses it and names the difference. */
export function conform(
  data: Dataset,
  declaration: Declaration,
  shape: Shape,
  trained: DataProfile | undefined,
): Dataset {
  requireSuitable(declaration, data);
  const refuse = (difference: string): never => {
    throw new InputError(`The data does not match the fit: ${difference}.`);
  };
  const named = (names: readonly string[]): boolean => !sameNames(names, defaultChannelNames(names.length));
  if (trained && !sameNames(trained.channels, data.channels)) {
    const has = new Set(data.channels);
    const absent = trained.channels.filter((name) => !has.has(name));
    // Unnamed channels can only be matched by position.
    if (absent.length === 0 && (named(trained.channels) || data.channels.length === shape.channels)) {
      data = data.select({ channels: trained.channels });
    } else if (named(trained.channels) && named(data.channels)) {
      refuse(`it lacks the channels ${listed(absent)}`);
    }
  }
  if (data.channels.length !== shape.channels) {
    refuse(`it has ${counted(data.channels.length, 'channel')} and the fit has ${shape.channels}`);
  }
  if (declaration.accepts.inputs) {
    if (data.inputNames.length !== shape.inputs) {
      refuse(`it has ${counted(data.inputNames.length, 'input')} and the fit has ${shape.inputs}`);
    }
    if (trained?.inputNames.some((name, i) => data.inputNames.includes(name) && data.inputNames[i] !== name)) {
      refuse(`its inputs are in the order ${listed(data.inputNames)} and the fit's are ${listed(trained.inputNames)}`);
    }
  }
  if (!trained) return data;
  if (declaration.temporal && !(Math.abs((data.binSize ?? NaN) / (trained.binSize ?? NaN) - 1) < 1e-3)) {
    if (data.binSize && trained.binSize)
      refuse(`its steps are ${data.binSize} s and the fit's are ${trained.binSize} s`);
    if (data.binSize !== trained.binSize) data = data.with(data.trials, { binSize: trained.binSize });
  }
  if (data.transform === trained.transform) return data;
  if (trained.transform && !data.transform) return data.transformed(trained.transform);
  return refuse(`its transform is ${data.transform} and the fit's is ${trained.transform ?? 'none'}`);
}
