import { IJupyterWidgetRegistry } from '@jupyter-widgets/base';
import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { FIGURE_MIME, WIDGET_MODULE } from '../widgets/figure/names.js';
import { FigureRenderer } from './renderer.js';
import { SceneModel, SceneWidgetView } from './scene-widget.js';

/** Ahead of the widget manager's −10, whose renderer shows an error when there is no kernel. */
const RANK = -20;

const figures: JupyterFrontEndPlugin<void> = {
  id: `${WIDGET_MODULE.name}:figures`,
  description: 'Draws Latentbook figures, live or saved.',
  autoStart: true,
  requires: [IRenderMimeRegistry],
  activate(_, registry: IRenderMimeRegistry) {
    // A description is data alone, so it is safe in an untrusted notebook.
    registry.addFactory({ safe: true, mimeTypes: [FIGURE_MIME], createRenderer: () => new FigureRenderer() }, RANK);
  },
};

const widgets: JupyterFrontEndPlugin<void> = {
  id: `${WIDGET_MODULE.name}:widgets`,
  description: 'Connects the controls of Latentbook figures to the kernel.',
  autoStart: true,
  requires: [IJupyterWidgetRegistry],
  activate(_, registry: IJupyterWidgetRegistry) {
    const { name, version, model, view } = WIDGET_MODULE;
    registry.registerWidget({ name, version, exports: { [model]: SceneModel, [view]: SceneWidgetView } });
  },
};

export default [figures, widgets];
