import type { Panel } from '../figure/figure.js';
import { svgDocument } from '../svg/markup.js';
import { panelBody } from '../svg/panel.js';
import { currentTheme, make } from './dom.js';
import { plotSpec } from './plot-spec.js';
import { type ContextHolder, claimContext, loseContext, releaseContext } from './webgl.js';

type Plotly = (typeof import('./plotly.js'))['default'];

const CONFIG = {
  displaylogo: false,
  showTips: false,
  scrollZoom: false,
  showSendToCloud: false,
  modeBarButtons: [['zoom2d', 'pan2d', 'resetViews', 'toImage']],
  toImageButtonOptions: { format: 'png', scale: 3, filename: 'figure' },
};

/** One panel on the page. A 3-D panel is a still picture whenever it has no WebGL context, so it is never blank. */
export class PanelView implements ContextHolder {
  readonly node: HTMLElement;
  readonly #title = make('figcaption', 'panel-title');
  readonly #body = make('div', 'panel-body');
  readonly #sizes = new ResizeObserver(() => this.redraw());
  readonly #sight = new IntersectionObserver((entries) => this.#seen(entries[entries.length - 1].isIntersecting));
  #panel: Panel | undefined;
  #plot: { root: HTMLElement; plotly: Plotly; solid: boolean } | undefined;
  #visible = false;
  #hasContext = false;
  /** Drawings run one after another, and only the latest request matters. */
  #drawing: Promise<void> = Promise.resolve();
  #queued = false;

  constructor() {
    this.node = make('figure', 'panel', this.#title, this.#body);
    this.#sizes.observe(this.#body);
    this.#sight.observe(this.node);
    this.node.addEventListener('pointerenter', () => this.#seen(true));
  }

  show(panel: Panel): void {
    this.#panel = panel;
    this.#title.textContent = this.#title.title = panel.title;
    this.node.dataset.kind = panel.kind;
    this.#seen(this.#visible);
    this.redraw();
  }

  redraw(): void {
    if (this.#queued) return;
    this.#queued = true;
    this.node.ariaBusy = 'true';
    this.#drawing = this.#drawing
      .then(() => this.#draw())
      .catch((error: unknown) => {
        this.#clear();
        this.#body.replaceChildren(`This panel could not be drawn: ${String(error)}`);
      })
      .then(() => void (this.node.ariaBusy = String(this.#queued)));
  }

  yieldContext(): void {
    this.#hasContext = false;
    this.redraw();
  }

  dispose(): void {
    this.#panel = undefined;
    this.#sizes.disconnect();
    this.#sight.disconnect();
    releaseContext(this);
    this.redraw();
    this.node.remove();
  }

  #seen(visible: boolean): void {
    this.#visible = visible;
    if (!visible || this.#panel?.kind !== 'trajectories') return;
    const had = this.#hasContext;
    this.#hasContext = claimContext(this);
    if (this.#hasContext !== had) this.redraw();
  }

  async #draw(): Promise<void> {
    const loading = import('./plotly.js');
    const { default: plotly } = await loading.finally(() => (this.#queued = false));
    const panel = this.#panel;
    const solid = panel?.kind === 'trajectories';
    if (!panel || panel.kind === 'table' || solid !== this.#plot?.solid || (solid && !this.#hasContext)) this.#clear();
    if (!panel) return;
    if (panel.kind === 'table') {
      const row = (cells: string[], tag: 'th' | 'td'): Node =>
        make('tr', '', ...cells.map((cell) => make(tag, '', cell)));
      return this.#body.append(
        make('table', 'table', row(panel.header, 'th'), ...panel.rows.map((cells) => row(cells, 'td'))),
      );
    }
    const size = { width: this.#body.clientWidth, height: this.#body.clientHeight };
    if (size.width === 0 || size.height === 0) {
      // Hidden, as during a change of theme. A fresh observation fires as soon as there is a size again.
      this.#sizes.unobserve(this.#body);
      return this.#sizes.observe(this.#body);
    }
    const theme = currentTheme();
    if (solid && !this.#hasContext) {
      const svg = svgDocument(size.width, size.height, 'none', panelBody(panel, { x: 0, y: 0, ...size }, theme));
      const still = Object.assign(make('img', 'still'), {
        alt: panel.title,
        src: `data:image/svg+xml,${encodeURIComponent(svg)}`,
      });
      return this.#body.append(still);
    }
    if (!this.#plot) {
      const root = make('div', 'plot');
      this.#plot = { root, plotly, solid };
      root.addEventListener('webglcontextlost', () => this.#plot?.root === root && this.yieldContext(), true);
      this.#body.append(root);
    }
    const { data, layout } = plotSpec(panel, size, theme, getComputedStyle(this.node).fontFamily);
    await plotly.react(
      this.#plot.root,
      data,
      layout,
      solid ? { ...CONFIG, modeBarButtons: [['resetCameraLastSave3d', 'toImage']] } : CONFIG,
    );
  }

  #clear(): void {
    const plot = this.#plot;
    this.#plot = undefined;
    if (plot) {
      const canvases = [...plot.root.querySelectorAll('canvas')];
      plot.plotly.purge(plot.root);
      canvases.forEach(loseContext);
    }
    this.#body.replaceChildren();
  }
}
