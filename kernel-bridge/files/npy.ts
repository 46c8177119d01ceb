import { InputError } from '../../engines/errors.js';

export interface NpyArray {
  shape: number[];
  /** Last axis fastest. */
  values: Float64Array;
}

const MAGIC = '\x93NUMPY\x01\x00';

/** NumPy's format 1.0, as little-endian float64 in C order. */
export function encodeNpy({ shape, values }: NpyArray): Uint8Array {
  const fields = `{'descr': '<f8', 'fortran_order': False, 'shape': (${shape.map((size) => `${size},`).join(' ')}), }`;
  const start = Math.ceil((MAGIC.length + 2 + fields.length + 1) / 64) * 64;
  const bytes = Buffer.alloc(start + 8 * values.length);
  bytes.write(`${MAGIC}  ${fields}`.padEnd(start - 1) + '\n', 'latin1');
  bytes.writeUInt16LE(start - MAGIC.length - 2, MAGIC.length);
  values.forEach((value, i) => bytes.writeDoubleLE(value, start + 8 * i));
  return bytes;
}

/** Reads what `encodeNpy` writes. */
export function decodeNpy(stored: Uint8Array, name: string): NpyArray {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  const start = bytes.length >= 10 && bytes.toString('latin1', 0, 8) === MAGIC ? 10 + bytes.readUInt16LE(8) : 0;
  const sizes = /'descr': '<f8', 'fortran_order': False, 'shape': \(([\d, ]*)\)/.exec(
    bytes.toString('latin1', 0, start),
  )?.[1];
  const shape = (sizes?.match(/\d+/g) ?? []).map(Number);
  const count = shape.reduce((a, b) => a * b, 1);
  if (sizes === undefined || bytes.length !== start + 8 * count || shape.some((size) => size > bytes.length)) {
    throw new InputError(`Its array ${name} is damaged, or is not float64.`);
  }
  return { shape, values: new Float64Array(count).map((_, i) => bytes.readDoubleLE(start + 8 * i)) };
}
