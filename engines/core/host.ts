import type { FitRun } from './driver.js';

/** What the engines ask of the program that they run in. */
export interface Host {
  /** Resolves once the event loop has had a turn. */
  pause(): Promise<void>;
  /** Aborts when the user interrupts the code that is running now. */
  interruption(): AbortSignal | undefined;
  /** Told of each fit as it starts, so that it can show progress. */
  watch(run: FitRun): void;
}

export const host: Host = {
  pause: () => new Promise((resolve) => setTimeout(resolve)),
  interruption: () => undefined,
  watch: () => undefined,
};

export function configureHost(parts: Partial<Host>): void {
  Object.assign(host, parts);
}
