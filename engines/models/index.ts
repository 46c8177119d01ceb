// The registry: one line for each model's folder. Importing a model registers it.
export * from './population/fa/index.js';
export * from './population/gpfa/index.js';
export * from './linear/lds/index.js';
