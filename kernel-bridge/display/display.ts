import { randomUUID } from 'node:crypto';
import { Fit } from '../../engines/core/fit.js';
import type { Dataset } from '../../engines/data/dataset.js';
import { InputError } from '../../engines/errors.js';
import { frontend } from '../comms/frontend.js';

/** The forms of one output, by MIME type. */
export type Bundle = Record<string, unknown>;

export interface Output {
  data: Bundle;
  metadata: Record<string, unknown>;
  transient?: { display_id: string };
}

export interface DisplayOptions {
  /** The value is already a bundle, such as `{ 'text/html': '<b>hi</b>' }`. */
  raw?: boolean;
}

/** The kernel plugs in the views, so that a plain script loads no plotting code. */
export const presenter: { present: ((value: unknown, displayId?: string) => Output) | undefined } = {
  present: undefined,
};

/** An output that can be replaced. */
export class DisplayHandle {
  readonly #id = randomUUID();
  #shown = false;

  /** Replaces the output with another value. */
  update(value: unknown, { raw = false }: DisplayOptions = {}): void {
    if (!presenter.present) return console.log(raw ? ((value as Bundle)['text/plain'] ?? value) : value);
    const output = raw ? rawOutput(value) : presenter.present(value, this.#id);
    frontend.publish?.(this.#shown ? 'update_display_data' : 'display_data', {
      ...output,
      transient: { display_id: this.#id },
    });
    this.#shown = true;
  }
}

export function rawOutput(bundle: unknown): Output {
  if (typeof bundle !== 'object' || bundle === null)
    throw new InputError("Raw output is an object such as { 'text/html': '<b>hi</b>' }.");
  const entries = Object.entries(bundle).map(([type, form]) => {
    if (form instanceof Uint8Array) return [type, Buffer.from(form).toString('base64')];
    // Anything else would make the saved notebook invalid.
    if (typeof form === 'string' || /[/+]json$/.test(type)) return [type, form as unknown];
    throw new InputError(`The ${type} form of an output must be text or bytes.`);
  });
  return { data: Object.fromEntries(entries) as Bundle, metadata: {} };
}

/** Shows a value below the cell, as the cell's last line would. Outside a notebook it prints the value. */
export function display(value: unknown, options?: DisplayOptions): DisplayHandle {
  const handle = new DisplayHandle();
  handle.update(value, options);
  return handle;
}

/** Clears the cell's output. With `wait`, not until there is new output to show. */
export function clearOutput({ wait = false }: { wait?: boolean } = {}): void {
  frontend.publish?.('clear_output', { wait });
}

/** A fit together with the data to show it on. */
export class Exploration {
  constructor(
    readonly fit: Fit,
    readonly data: Dataset,
  ) {}
}

/** The fit explorer on any data, such as held-out trials. A fit by itself is shown on its training data. */
export function explore(fit: Fit, data: Dataset): Exploration {
  if (!(fit instanceof Fit)) throw new InputError('explore takes a fit and then a data set.');
  return new Exploration(fit, fit.conform(data));
}
