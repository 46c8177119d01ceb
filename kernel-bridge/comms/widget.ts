import { Comm, type CommMessage } from './comm.js';

export type WidgetState = Record<string, unknown>;
type Path = (string | number)[];

export const WIDGET_MIME = 'application/vnd.jupyter.widget-view+json';

const widgets = new Map<string, Widget>();

/**
 * The kernel's half of a Jupyter widget (the ipywidgets 8 protocol). The state names the browser's half with
 * `_model_name`, `_model_module`, `_model_module_version` and their `_view_` equivalents.
 * Typed arrays in it travel as binary buffers, and other widgets as references.
 */
export class Widget {
  /** Called when the browser has changed the state. */
  onChange: ((changes: WidgetState) => void) | undefined;
  /** Called with each custom message from the browser. */
  onMessage: ((content: unknown, buffers: Uint8Array[]) => void) | undefined;
  readonly #state: WidgetState;
  readonly #comm: Comm;

  constructor(state: WidgetState) {
    this.#state = { ...state };
    const { json, paths, buffers } = splitBuffers(state);
    this.#comm = Comm.open('jupyter.widget', {
      data: { state: json, buffer_paths: paths },
      metadata: { version: '2.1.0' },
      buffers,
    });
    this.#comm.onMessage = (message) => this.#receive(message);
    this.#comm.onClose = () => widgets.delete(this.id);
    widgets.set(this.id, this);
  }

  get id(): string {
    return this.#comm.id;
  }

  get state(): Readonly<WidgetState> {
    return this.#state;
  }

  get closed(): boolean {
    return this.#comm.closed;
  }

  /** Changes the state here and in the browser. */
  set(changes: WidgetState): void {
    Object.assign(this.#state, changes);
    this.#sendState('update', changes);
  }

  /** Sends a custom message to the browser. */
  send(content: unknown, buffers?: readonly ArrayBufferView[]): void {
    this.#comm.send({ data: { method: 'custom', content }, buffers });
  }

  close(): void {
    this.#comm.close();
  }

  /** @internal */
  get view(): { model_id: string; version_major: number; version_minor: number } {
    return { model_id: this.id, version_major: 2, version_minor: 0 };
  }

  #sendState(method: string, state: WidgetState): void {
    const { json, paths, buffers } = splitBuffers(state);
    this.#comm.send({ data: { method, state: json, buffer_paths: paths }, buffers });
  }

  #receive({ data, buffers }: CommMessage): void {
    if (data.method === 'request_state') this.#sendState('update', this.#state);
    if (data.method === 'custom') this.onMessage?.(data.content, buffers);
    if (data.method !== 'update') return;
    const changes = (data.state ?? {}) as WidgetState;
    ((data.buffer_paths ?? []) as Path[]).forEach((path, i) => place(changes, path, buffers[i]));
    Object.assign(this.#state, changes);
    // Other windows on the same kernel learn of the change from the echo.
    this.#sendState('echo_update', changes);
    this.onChange?.(changes);
  }
}

/** Takes the binary values out: their keys are removed, and their places in lists become null. */
function splitBuffers(state: WidgetState): { json: unknown; paths: Path[]; buffers: ArrayBufferView[] } {
  const paths: Path[] = [];
  const buffers: ArrayBufferView[] = [];
  const walk = (value: unknown, path: Path): unknown => {
    if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
      paths.push(path);
      return void buffers.push(value instanceof ArrayBuffer ? new Uint8Array(value) : value);
    }
    if (value instanceof Widget) return `IPY_MODEL_${value.id}`;
    if (Array.isArray(value)) return value.map((item, i) => walk(item, [...path, i]) ?? null);
    if (typeof value !== 'object' || value === null || 'toJSON' in value) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, walk(item, [...path, key])]));
  };
  return { json: walk(state, []), paths, buffers };
}

function place(state: WidgetState, path: Path, buffer: Uint8Array): void {
  const holder = path.slice(0, -1).reduce((inner, key) => {
    if (!Object.hasOwn(inner, key))
      throw new Error(`A widget update has a buffer for ${path.join('.')}, which is not in its state.`);
    return inner[key] as WidgetState;
  }, state);
  holder[path[path.length - 1]] = buffer;
}

/** After a page reload the browser asks for every widget at once. */
export function serveWidgetStates(): void {
  Comm.listen('jupyter.widget.control', (comm) => {
    comm.onMessage = ({ data }) => {
      if (data.method !== 'request_states') return;
      const entries = [...widgets].map(([id, { state }]) => {
        const {
          _model_name: model_name,
          _model_module: model_module,
          _model_module_version: model_module_version,
        } = state;
        return [id, { model_name, model_module, model_module_version, state }] as const;
      });
      const { json, paths, buffers } = splitBuffers(Object.fromEntries(entries));
      comm.send({ data: { method: 'update_states', states: json, buffer_paths: paths }, buffers });
    };
  });
}
