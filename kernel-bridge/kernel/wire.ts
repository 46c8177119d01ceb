import { createHmac, randomUUID, timingSafeEqual } from 'node:crypto';

export const PROTOCOL_VERSION = '5.3';
const DELIMITER = Buffer.from('<IDS|MSG>');
const REMEMBERED_SIGNATURES = 2 ** 16;

export type Json = Record<string, unknown>;

export interface Header extends Json {
  msg_id: string;
  msg_type: string;
}

export interface Incoming {
  header: Header;
  metadata: Json;
  content: Json;
  buffers: Uint8Array[];
}

export interface Outgoing {
  type: string;
  parent: Header | undefined;
  /** Already JSON, so that a value which cannot be sent fails in the cell that made it. */
  content: string;
  metadata?: Json;
  buffers?: Uint8Array[];
}

/** Signs, frames and checks messages of the Jupyter protocol. */
export class Wire {
  readonly #session = randomUUID();
  readonly #seen = new Set<string>();
  readonly #algorithm: string;

  /** An empty key turns signing off, as the protocol says. */
  constructor(
    private readonly key: string,
    scheme = 'hmac-sha256',
  ) {
    this.#algorithm = scheme.replace(/^hmac-/, '');
    this.#sign([]);
  }

  encode(route: Buffer[], { type, parent, content, metadata = {}, buffers = [] }: Outgoing): Uint8Array[] {
    const date = new Date().toISOString();
    const header = {
      msg_id: randomUUID(),
      session: this.#session,
      username: 'latentbook',
      date,
      msg_type: type,
      version: PROTOCOL_VERSION,
    };
    const parts = [...[header, parent ?? {}, metadata].map((part) => JSON.stringify(part)), content].map((part) =>
      Buffer.from(part),
    );
    return [...route, DELIMITER, this.#sign(parts), ...parts, ...buffers];
  }

  /** Throws on a message that is malformed, wrongly signed, or a replay. */
  decode(frames: Buffer[]): { route: Buffer[]; message: Incoming } {
    const at = frames.findIndex((frame) => frame.equals(DELIMITER));
    if (at < 0 || frames.length < at + 6) throw new Error('it is not a Jupyter message');
    const [signature, parts] = [frames[at + 1], frames.slice(at + 2, at + 6)];
    if (this.key) {
      const expected = this.#sign(parts);
      if (signature.length !== expected.length || !timingSafeEqual(signature, expected))
        throw new Error('its signature is wrong');
      if (this.#seen.has(signature.toString())) throw new Error('it was sent before');
      this.#seen.add(signature.toString());
      if (this.#seen.size > REMEMBERED_SIGNATURES) this.#seen.delete(this.#seen.values().next().value as string);
    }
    const [header, , metadata, content] = parts.map((part) => JSON.parse(part.toString()) as Json | null);
    if (typeof header?.msg_type !== 'string' || typeof content !== 'object' || !content)
      throw new Error('it has no type or content');
    const buffers = frames.slice(at + 6).map((frame) => new Uint8Array(frame));
    return {
      route: frames.slice(0, at),
      message: { header: header as Header, metadata: metadata ?? {}, content, buffers },
    };
  }

  #sign(parts: Buffer[]): Buffer {
    if (!this.key) return Buffer.alloc(0);
    return Buffer.from(
      parts.reduce((hmac, part) => hmac.update(part), createHmac(this.#algorithm, this.key)).digest('hex'),
    );
  }
}
