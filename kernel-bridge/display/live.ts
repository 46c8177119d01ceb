import { randomUUID } from 'node:crypto';
import { encodeScene, toBase64 } from '../../widgets/figure/codec.js';
import { type Choices, type Scene, type View, figureText } from '../../widgets/figure/figure.js';
import { FIGURE_MIME, FIGURE_VERSION, WIDGET_MODULE } from '../../widgets/figure/names.js';
import { figureSvg } from '../../widgets/svg/figure.js';
import { messageOf } from '../../engines/errors.js';
import { frontend } from '../comms/frontend.js';
import { WIDGET_MIME, Widget } from '../comms/widget.js';
import type { Output } from './display.js';
import { rasterize } from './png.js';

/** Milliseconds of quiet after a change before the saved output is redrawn to match. */
const SAVE_DELAY = 500;

/** Every form of a scene: its description, a picture, text, and the widget if it has live controls. */
export function sceneOutput(scene: Scene, widget?: Widget, picture = true): Output {
  const description = { version: FIGURE_VERSION, scene: encodeScene(scene, toBase64), widget: widget?.id };
  const output: Output = { data: { [FIGURE_MIME]: description, 'text/plain': figureText(scene.figure) }, metadata: {} };
  if (widget) output.data[WIDGET_MIME] = widget.view;
  if (picture) {
    const { png, width, height } = rasterize(figureSvg(scene.figure));
    output.data['image/png'] = png;
    output.metadata['image/png'] = { width, height };
  }
  return output;
}

export const sceneState = (scene: Scene): { scene: unknown } => ({ scene: encodeScene(scene, (bytes) => bytes) });

export function sceneWidget(scene: Scene): Widget {
  const { name, version, model, view } = WIDGET_MODULE;
  const names = { _model_name: model, _model_module: name, _model_module_version: version };
  return new Widget({
    ...names,
    _view_name: view,
    _view_module: name,
    _view_module_version: version,
    choices: scene.choices,
    ...sceneState(scene),
  });
}

export function updateDisplay(displayId: string, output: Output): void {
  frontend.publish?.('update_display_data', { ...output, transient: { display_id: displayId } });
}

/** The widget behind each display, and the cell that made it. */
const live = new Map<string, { widget: Widget; cell: unknown }>();
let currentCell: unknown;

export function closeDisplay(displayId: string): void {
  live.get(displayId)?.widget.close();
  live.delete(displayId);
}

/** Running or deleting a cell discards its outputs. Their widgets would otherwise keep their data alive for good. */
export function closeWidgetsOf(cellId: unknown, deletedCells: unknown): void {
  currentCell = cellId;
  const gone = [cellId, ...(Array.isArray(deletedCells) ? (deletedCells as unknown[]) : [])];
  for (const [displayId, { cell }] of live) if (cell !== undefined && gone.includes(cell)) closeDisplay(displayId);
}

/** Draws a view. If it has controls, a widget redraws it as they change. */
export function viewOutput(view: View, displayId: string = randomUUID()): Output {
  const { controls } = view;
  const valid = (asked: Partial<Choices> | undefined): Choices => {
    const selects = controls.flatMap((control) => (control.kind === 'select' ? [control] : []));
    const chosen = selects.map(({ id, options }) => [
      id,
      [asked?.[id], view.defaults?.[id], 0].find((at) => Number.isInteger(at) && Number(at) in options),
    ]);
    return Object.fromEntries(chosen) as Choices;
  };
  const first = valid(undefined);
  let scene: Scene = { figure: view.draw(first), controls, choices: first, revision: 0 };
  if (controls.length === 0) return sceneOutput(scene);

  const widget = sceneWidget(scene);
  live.set(displayId, { widget, cell: currentCell });
  let timer: NodeJS.Timeout | undefined;
  widget.onChange = (changes) => {
    const choices = valid(changes.choices as Partial<Choices> | undefined);
    let { figure } = scene;
    try {
      figure = view.draw(choices);
    } catch (error) {
      figure = { ...figure, warnings: [`This could not be drawn. ${messageOf(error)}`], rows: [] };
    }
    scene = { figure, controls, choices, revision: scene.revision + 1 };
    widget.set(sceneState(scene));
    clearTimeout(timer);
    timer = setTimeout(() => widget.closed || updateDisplay(displayId, sceneOutput(scene, widget)), SAVE_DELAY);
  };
  return { ...sceneOutput(scene, widget), transient: { display_id: displayId } };
}
