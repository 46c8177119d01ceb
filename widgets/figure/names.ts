/** The names that the kernel and the extension must agree on. Saved notebooks hold them. */

export const FIGURE_MIME = 'application/vnd.latentbook.figure+json';
export const FIGURE_VERSION = 1;
export const WIDGET_MODULE = {
  name: '@latentbook/extension',
  version: '1.0.0',
  model: 'SceneModel',
  view: 'SceneView',
};
