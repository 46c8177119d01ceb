import './kernel-bridge/node-host.js';

export * from './engines/index.js';
export { load, save } from './kernel-bridge/files/latent.js';
export type { ReadOptions } from './kernel-bridge/files/options.js';
export { type NamedDatasetOptions, dataset } from './kernel-bridge/files/public-data.js';
export { read } from './kernel-bridge/files/read.js';
export { Comm, type CommMessage, type CommPayload } from './kernel-bridge/comms/comm.js';
export { Widget, type WidgetState } from './kernel-bridge/comms/widget.js';
export {
  type DisplayHandle,
  type DisplayOptions,
  type Exploration,
  clearOutput,
  display,
  explore,
} from './kernel-bridge/display/display.js';
