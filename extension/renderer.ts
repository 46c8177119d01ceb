import type { IRenderMime } from '@jupyterlab/rendermime';
import { Widget } from '@lumino/widgets';
import { SceneView } from '../widgets/browser/scene-view.js';
import { decodeScene, encodeScene, toBase64 } from '../widgets/figure/codec.js';
import { type Scene, figureText } from '../widgets/figure/figure.js';
import { FIGURE_MIME, FIGURE_VERSION } from '../widgets/figure/names.js';
import { follow } from './scene-widget.js';

/** Milliseconds that the kernel has to update the stored output before the page does. */
const STORE_DELAY = 1500;

interface Description {
  version?: unknown;
  scene?: unknown;
  widget?: unknown;
}

/** Draws the figure that an output holds, with no kernel, and brings it to life when its widget is there. */
export class FigureRenderer extends Widget implements IRenderMime.IRenderer {
  #shown: { view: SceneView; widget: unknown; lifetime: AbortController } | undefined;
  #output: IRenderMime.IMimeModel | undefined;
  #storedRevision = 0;
  #timer: number | undefined;

  async renderModel(output: IRenderMime.IMimeModel): Promise<void> {
    const { version, scene: encoded, widget } = (output.data[FIGURE_MIME] ?? {}) as Description;
    if (version !== FIGURE_VERSION)
      return this.#showPicture(output, 'A newer Latentbook made this figure. Update to explore it.');
    let scene: Scene;
    try {
      scene = decodeScene(encoded);
    } catch {
      return this.#showPicture(output, "This figure's description is damaged. Run the cell again.");
    }
    this.#output = output;
    this.#storedRevision = scene.revision;
    if (this.#shown && typeof widget === 'string' && this.#shown.widget === widget) {
      if (scene.revision > (this.#shown.view.scene?.revision ?? -1)) this.#shown.view.show(scene);
      return;
    }
    this.#shown?.lifetime.abort();
    const view = this.#shown?.view ?? new SceneView();
    if (!this.#shown) this.node.replaceChildren(view.node);
    this.#shown = { view, widget, lifetime: new AbortController() };
    view.connect(undefined);
    view.show(scene);
    if (typeof widget === 'string') follow(widget, view, this.#shown.lifetime.signal, () => this.#storeSoon());
  }

  override dispose(): void {
    this.#release();
    super.dispose();
  }

  #release(): void {
    clearTimeout(this.#timer);
    this.#shown?.lifetime.abort();
    this.#shown?.view.dispose();
    this.#shown = undefined;
  }

  /** After a reload JupyterLab no longer routes the kernel's updates to this output, so the page stores the last figure. */
  #storeSoon(): void {
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => {
      const scene = this.#shown?.view.scene;
      if (!scene || !this.#output || scene.revision <= this.#storedRevision) return;
      const description = { version: FIGURE_VERSION, scene: encodeScene(scene, toBase64), widget: this.#shown?.widget };
      this.#output.setData({
        data: { ...this.#output.data, [FIGURE_MIME]: description as never, 'text/plain': figureText(scene.figure) },
      });
    }, STORE_DELAY);
  }

  #showPicture({ data }: IRenderMime.IMimeModel, reason: string): void {
    this.#release();
    const png = data['image/png'];
    const picture =
      typeof png === 'string'
        ? [Object.assign(new Image(), { src: `data:image/png;base64,${png}`, alt: String(data['text/plain'] ?? '') })]
        : [];
    this.node.replaceChildren(Object.assign(document.createElement('p'), { textContent: reason }), ...picture);
  }
}
