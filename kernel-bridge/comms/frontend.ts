type Publish = (
  type: string,
  content: object,
  metadata?: Record<string, unknown>,
  buffers?: readonly ArrayBufferView[],
) => void;

/** The way out to the notebook. The kernel plugs itself in; in a plain script there is nobody to hear. */
export const frontend: { publish: Publish | undefined } = { publish: undefined };
