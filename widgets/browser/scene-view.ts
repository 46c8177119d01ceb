import type { Choices, Control, Figure, Scene } from '../figure/figure.js';
import { colourOf } from '../figure/theme.js';
import { currentTheme, make, onThemeChange } from './dom.js';
import { PanelView } from './panel-view.js';

/** The way to a scene's live half in the kernel. */
export interface Link {
  choose(choices: Choices): void;
  press(button: string): void;
}

const DISCONNECTED = 'Disconnected from the kernel: this is the last figure. Run the cell to use the controls.';

/** A scene on the page. Panels and controls are reused from one scene to the next, which keeps focus and viewpoint. */
export class SceneView {
  readonly node: HTMLElement;
  readonly #title = make('div', 'title');
  readonly #facts = make('div', 'facts');
  readonly #warnings = make('ul', 'warnings');
  readonly #progress = make('progress', 'progress');
  readonly #controls = make('fieldset', 'controls');
  readonly #status = make('div', 'status');
  readonly #legend = make('div', 'legend');
  readonly #grid = make('div', 'rows');
  readonly #rows: { node: HTMLElement; panels: PanelView[] }[] = [];
  readonly #lifetime = new AbortController();
  readonly #selects = new Map<string, HTMLSelectElement>();
  #scene: Scene | undefined;
  #link: Link | undefined;

  constructor() {
    const header = make('div', 'header', make('div', 'heading', this.#title, this.#facts), this.#controls);
    this.node = make('div', 'scene', header, this.#progress, this.#status, this.#warnings, this.#legend, this.#grid);
    this.#progress.ariaLabel = 'Progress';
    this.#status.role = 'status';
    // Keeps the notebook's shortcuts from taking the arrow keys.
    this.#controls.dataset.lmSuppressShortcuts = 'true';
    onThemeChange(() => this.#scene && this.#showFigure(this.#scene.figure), this.#lifetime.signal);
  }

  get scene(): Scene | undefined {
    return this.#scene;
  }

  /** Without a link the controls are disabled, and a line says why. */
  connect(link: Link | undefined): void {
    this.#link = link;
    this.#controls.disabled = !link;
    this.#status.textContent = !link && this.#scene?.controls.length ? DISCONNECTED : '';
    this.node.dataset.live = String(link !== undefined);
  }

  show(scene: Scene): void {
    const sameControls = JSON.stringify(scene.controls) === JSON.stringify(this.#scene?.controls);
    this.#scene = scene;
    if (!sameControls) {
      this.#selects.clear();
      this.#controls.replaceChildren(...scene.controls.map((control) => this.#control(control)));
    }
    // A select that is in use may be ahead of the kernel.
    for (const [id, select] of this.#selects)
      if (select !== document.activeElement) select.selectedIndex = scene.choices[id] ?? 0;
    this.#showFigure(scene.figure);
    this.connect(this.#link);
  }

  dispose(): void {
    this.#lifetime.abort();
    for (const row of this.#rows.splice(0)) for (const panel of row.panels) panel.dispose();
  }

  #control(control: Control): HTMLElement {
    if (control.kind === 'button') {
      const button = make('button', 'button', control.label);
      button.addEventListener('click', () => this.#link?.press(control.id));
      return button;
    }
    const select = make('select', 'select', ...control.options.map((option) => make('option', '', option)));
    select.ariaLabel = control.label;
    select.addEventListener('change', () =>
      this.#link?.choose(Object.fromEntries([...this.#selects].map(([id, one]) => [id, one.selectedIndex]))),
    );
    this.#selects.set(control.id, select);
    return make('label', 'label', control.label, select);
  }

  #showFigure({ title, facts, warnings, legend, rows, progress }: Figure): void {
    const theme = currentTheme();
    this.node.style.setProperty('--lb-warning', theme.warning);
    this.#title.textContent = title;
    this.#facts.textContent = facts.join(' · ');
    this.#warnings.replaceChildren(...warnings.map((warning) => make('li', '', warning)));
    this.#progress.hidden = progress === undefined;
    this.#progress.value = progress ?? 0;
    this.#legend.replaceChildren(
      ...legend.map(({ name, colour }) => {
        const swatch = make('span', 'swatch');
        swatch.style.background = colourOf(theme, colour);
        return make('span', 'entry', swatch, name);
      }),
    );
    for (const { node, panels } of this.#rows.splice(rows.length)) {
      for (const panel of panels) panel.dispose();
      node.remove();
    }
    rows.forEach(({ height, panels, widths = panels.map(() => 1) }, i) => {
      const row = (this.#rows[i] ??= { node: this.#grid.appendChild(make('div', 'row')), panels: [] });
      row.node.style.setProperty('--lb-height', `${height}px`);
      row.node.style.setProperty('--lb-columns', widths.map((width) => `minmax(0, ${width}fr)`).join(' '));
      for (const spare of row.panels.splice(panels.length)) spare.dispose();
      panels.forEach((panel, j) => {
        if (!row.panels[j]) row.node.append((row.panels[j] = new PanelView()).node);
        row.panels[j].show(panel);
      });
    });
  }
}
