/** Browsers allow some 8 to 16 WebGL contexts and then blank the oldest, so 3-D plots take turns with a few. */

const MOST_CONTEXTS = 4;

export interface ContextHolder {
  /** Called when another plot needs the context. */
  yieldContext(): void;
}

/** Least recently used first. */
const holders = new Set<ContextHolder>();
let available: boolean | undefined;

export function loseContext(canvas: HTMLCanvasElement): void {
  canvas.getContext('webgl')?.getExtension('WEBGL_lose_context')?.loseContext();
}

/** Whether the holder may now use WebGL. */
export function claimContext(holder: ContextHolder): boolean {
  if (available === undefined) {
    const probe = document.createElement('canvas');
    available = probe.getContext('webgl') !== null;
    loseContext(probe);
  }
  if (!available) return false;
  holders.delete(holder);
  for (const oldest of holders) {
    if (holders.size < MOST_CONTEXTS) break;
    holders.delete(oldest);
    oldest.yieldContext();
  }
  holders.add(holder);
  return true;
}

export function releaseContext(holder: ContextHolder): void {
  holders.delete(holder);
}
