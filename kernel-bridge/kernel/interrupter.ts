import { Session } from 'node:inspector';

/** Milliseconds that the main thread has to answer before its running code is cut off. */
const PATIENCE = 250;

/** Gets the main thread's attention: first by asking, then by terminating whatever JavaScript it is running. */
export class Interrupter {
  #timer: NodeJS.Timeout | undefined;
  #terminating = false;
  /** The ping that must be answered before cells may run again. */
  #awaited: number | undefined;

  /** `ping` sends an interrupt to the main thread, and gives its id. */
  constructor(private readonly ping: () => number) {}

  /** While this holds, a termination may still be on its way, and would hit the next cell. */
  get active(): boolean {
    return this.#awaited !== undefined;
  }

  interrupt(): void {
    if (!this.active) this.#ask();
  }

  /** The main thread is tidying up, which must not be cut off. */
  heard(id: number): void {
    if (id === this.#awaited) clearTimeout(this.#timer);
  }

  answered(id: number): void {
    if (id !== this.#awaited || this.#terminating) return;
    clearTimeout(this.#timer);
    this.#awaited = undefined;
  }

  #ask(): void {
    this.#awaited = this.ping();
    this.#timer = setTimeout(() => this.#terminate(), PATIENCE);
  }

  #terminate(): void {
    this.#terminating = true;
    const session = new Session();
    session.connectToMainThread();
    session.post('Runtime.terminateExecution', () => {
      setImmediate(() => session.disconnect());
      this.#terminating = false;
      this.#ask();
    });
    // A cell that waits for a child process is outside JavaScript. Jupyter gives each kernel a process group to signal.
    setTimeout(() => {
      try {
        if (this.#terminating) process.kill(-process.pid, 'SIGINT');
      } catch {
        // The kernel leads no group.
      }
    }, 100);
  }
}
