import { inspect } from 'node:util';
import { Fit } from '../../engines/core/fit.js';
import { Forecast, Posterior, Prediction } from '../../engines/core/results.js';
import { Dataset } from '../../engines/data/dataset.js';
import type { View } from '../../widgets/figure/figure.js';
import { datasetView } from '../../widgets/views/dataset.js';
import { fitView } from '../../widgets/views/fit.js';
import { posteriorView } from '../../widgets/views/latents.js';
import { forecastView, predictionView } from '../../widgets/views/prediction.js';
import { WIDGET_MIME, Widget } from '../comms/widget.js';
import { Exploration, type Output, rawOutput } from './display.js';
import { closeDisplay, viewOutput } from './live.js';

/** The method by which any object can give its own MIME bundle, as under Deno. */
const OWN_DISPLAY = Symbol.for('Jupyter.display');

function viewOf(value: unknown): View | undefined {
  if (value instanceof Dataset) return datasetView(value);
  if (value instanceof Fit) return fitView(value);
  if (value instanceof Exploration) return fitView(value.fit, value.data);
  if (value instanceof Posterior) return posteriorView(value);
  if (value instanceof Prediction) return predictionView(value);
  if (value instanceof Forecast) return forecastView(value);
  return undefined;
}

/** The output for any value. `displayId` names the output that it will replace. */
export function present(value: unknown, displayId?: string): Output {
  if (displayId) closeDisplay(displayId);
  const view = viewOf(value);
  if (view) return viewOutput(view, displayId);
  if (value instanceof Widget)
    return rawOutput({ [WIDGET_MIME]: value.view, 'text/plain': `Widget ${String(value.state._model_name)}` });
  const own = (value as Record<symbol, unknown> | null | undefined)?.[OWN_DISPLAY];
  const text = inspect(value, { depth: 3, breakLength: 100 });
  return rawOutput({ 'text/plain': text, ...(typeof own === 'function' ? (own.call(value) as object) : {}) });
}
