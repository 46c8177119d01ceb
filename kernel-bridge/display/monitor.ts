import { randomUUID } from 'node:crypto';
import type { FitRun } from '../../engines/core/driver.js';
import type { Scene } from '../../widgets/figure/figure.js';
import { monitorFigure, stopButton } from '../../widgets/views/monitor.js';
import { frontend } from '../comms/frontend.js';
import type { Widget } from '../comms/widget.js';
import { sceneOutput, sceneState, sceneWidget, updateDisplay } from './live.js';

/** Milliseconds between redraws. */
const REFRESH = 200;

/** The live view of a fit. A cell that fits in a loop reuses one, which shows the latest fit. */
class Monitor {
  readonly #displayId = randomUUID();
  readonly #widget: Widget;
  #revision = 0;
  #drawn = 0;
  /** Whether its cell has ended, so that no later fit will reuse it. */
  orphaned = false;

  constructor(public run: FitRun) {
    const scene = this.#scene();
    this.#widget = sceneWidget(scene);
    this.#widget.onMessage = (content) =>
      (content as { press?: string } | null)?.press === stopButton.id && this.run.stop();
    frontend.publish?.('display_data', {
      ...sceneOutput(scene, this.#widget, false),
      transient: { display_id: this.#displayId },
    });
  }

  follow(run: FitRun): void {
    this.run = run;
    run.subscribe(() => {
      if (run.finished && this.orphaned) return this.settle();
      if (!run.finished && performance.now() - this.#drawn < REFRESH) return;
      this.#drawn = performance.now();
      this.#widget.set(sceneState(this.#scene()));
    });
  }

  /** Leaves a plain figure in the notebook. In a hurry, its picture follows once the cell has been answered. */
  settle(hurry = false): void {
    const scene = this.#scene();
    this.#widget.set(sceneState(scene));
    updateDisplay(this.#displayId, sceneOutput(scene, undefined, !hurry));
    if (hurry) setTimeout(() => updateDisplay(this.#displayId, sceneOutput(scene)));
    this.#widget.close();
  }

  #scene(): Scene {
    return {
      figure: monitorFigure(this.run),
      controls: this.run.finished ? [] : [stopButton],
      choices: {},
      revision: this.#revision++,
    };
  }
}

/** The fits and monitors of the running cell, if there is one. */
let cell: { runs: FitRun[]; monitors: Monitor[] } | undefined;

export function beginMonitors(): void {
  cell = { runs: [], monitors: [] };
}

export function fitIsRunning(): boolean {
  return cell?.runs.some((run) => !run.finished) ?? false;
}

export function watchFit(run: FitRun): void {
  if (cell) cell.runs = [...cell.runs.filter(({ finished }) => !finished), run];
  if (run.controls.monitor === false) return;
  let monitor = cell?.monitors.find((candidate) => candidate.run.finished);
  if (!monitor) {
    monitor = new Monitor(run);
    monitor.orphaned = !cell;
    cell?.monitors.push(monitor);
  }
  monitor.follow(run);
}

/** A fit that was started without `await` keeps its monitor until it ends. */
export function settleMonitors(hurry: boolean): void {
  const monitors = cell?.monitors ?? [];
  cell = undefined;
  for (const monitor of monitors) {
    monitor.orphaned = true;
    if (monitor.run.finished) monitor.settle(hurry);
  }
}
