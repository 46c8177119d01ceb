import { inflateSync } from 'node:zlib';
import { InputError } from '../../engines/errors.js';
import type { NumericArray, TreeNode } from './tree.js';

const [MATRIX, COMPRESSED, UTF8, UTF16, UTF32] = [14, 15, 16, 17, 18];
const [CELL, STRUCT, OBJECT, CHAR, SPARSE, LAST_NUMERIC] = [1, 2, 3, 4, 5, 15];
const COMPLEX_FLAG = 0x800;
const LOGICAL_FLAG = 0x200;

// prettier-ignore
const STORAGE = new Map<number, { BYTES_PER_ELEMENT: number; new (buffer: ArrayBuffer): NumericArray | BigInt64Array | BigUint64Array }>([
  [1, Int8Array], [2, Uint8Array], [3, Int16Array], [4, Uint16Array], [5, Int32Array], [6, Uint32Array],
  [7, Float32Array], [9, Float64Array], [12, BigInt64Array], [13, BigUint64Array], [UTF16, Uint16Array], [UTF32, Uint32Array],
]);

const MOST_DEPTH = 64;
const MOST_UNPACKED = 2 ** 32 - 1;
const MOST_DENSE = 2 ** 29;

interface Element {
  type: number;
  bytes: Buffer;
}

function damaged(problem: string): never {
  throw new InputError(`The MATLAB file is cut short or damaged: ${problem}.`);
}

/** Walks the tagged elements of a stretch of the file. */
class Elements {
  #at = 0;

  constructor(
    private readonly bytes: Buffer,
    readonly littleEndian: boolean,
  ) {}

  get remaining(): number {
    return this.bytes.length - this.#at;
  }

  next(): Element {
    if (this.remaining < 8) damaged('an element is missing');
    const word = (at: number): number =>
      this.littleEndian ? this.bytes.readUInt32LE(at) : this.bytes.readUInt32BE(at);
    const tag = word(this.#at);
    // Up to four bytes of data may share their tag's eight.
    const small = tag >>> 16 !== 0;
    const [type, size, start] = small
      ? [tag & 0xffff, tag >>> 16, this.#at + 4]
      : [tag, word(this.#at + 4), this.#at + 8];
    if (start + size > this.bytes.length || (small && size > 4)) damaged('an element runs past the end');
    this.#at = small ? start + 4 : start + (type === COMPRESSED ? size : Math.ceil(size / 8) * 8);
    return { type, bytes: this.bytes.subarray(start, start + size) };
  }

  numbers({ type, bytes }: Element = this.next()): NumericArray {
    const storage = STORAGE.get(type);
    if (!storage || bytes.length % storage.BYTES_PER_ELEMENT !== 0) damaged(`numbers are stored as type ${type}`);
    const { buffer } = new Uint8Array(bytes);
    if (!this.littleEndian && storage.BYTES_PER_ELEMENT > 1) {
      Buffer.from(buffer)[`swap${(8 * storage.BYTES_PER_ELEMENT) as 16 | 32 | 64}`]();
    }
    const values = new storage(buffer);
    return values instanceof BigInt64Array || values instanceof BigUint64Array
      ? Float64Array.from(values, Number)
      : values;
  }
}

/** The variables of a MATLAB file of version 5, 6 or 7, in either byte order, compressed or not. */
export function parseMat(bytes: Buffer): Map<string, TreeNode> {
  const order = bytes.toString('latin1', 126, 128);
  if (order !== 'IM' && order !== 'MI') {
    throw new InputError("This is not a MATLAB file of version 5 to 7. In MATLAB, write one with save(file, '-v7').");
  }
  const littleEndian = order === 'IM';
  if (bytes[littleEndian ? 125 : 124] !== 1) {
    throw new InputError(
      "This is a MATLAB 7.3 file, and versions 5 to 7 are read. In MATLAB, write one with save(file, '-v7').",
    );
  }
  const variables = new Map<string, TreeNode>();
  let allowance = MOST_UNPACKED;
  for (const file = new Elements(bytes.subarray(128), littleEndian); file.remaining > 0;) {
    let element = file.next();
    if (element.type === COMPRESSED) {
      const unpacked = inflate(element.bytes, allowance);
      allowance -= unpacked.length;
      element = new Elements(unpacked, littleEndian).next();
    }
    const { name, node } = parseArray(element, littleEndian, 0);
    // The nameless variable holds MATLAB's own bookkeeping for objects.
    if (name) variables.set(name, node);
  }
  return variables;
}

function inflate(bytes: Buffer, allowance: number): Buffer {
  try {
    return inflateSync(bytes, {
      maxOutputLength: Math.max(1, allowance),
      chunkSize: Math.max(1024, Math.min(2 ** 24, 8 * bytes.length)),
    });
  } catch (error) {
    if (error instanceof RangeError) throw new InputError('The MATLAB file unpacks to over the limit of 4 GiB.');
    return damaged('a variable does not unpack');
  }
}

function parseArray(element: Element, littleEndian: boolean, depth: number): { name: string; node: TreeNode } {
  if (element.type !== MATRIX) damaged(`an array has the type ${element.type}`);
  if (depth > MOST_DEPTH) throw new InputError(`The MATLAB file nests deeper than the limit of ${MOST_DEPTH} levels.`);
  if (element.bytes.length === 0)
    return { name: '', node: { kind: 'numeric', shape: [0, 0], values: () => new Float64Array() } };
  const parts = new Elements(element.bytes, littleEndian);
  const [flags] = parts.numbers();
  const kind = flags & 0xff;
  const other: TreeNode = { kind: 'other', description: 'an object or function' };
  // Objects of the newer class system have a name but no shape.
  if (kind === 17) return { name: parts.next().bytes.toString('latin1'), node: other };
  const shape = Array.from(parts.numbers());
  if (shape.length < 2 || shape.some((size) => !Number.isInteger(size) || size < 0))
    damaged('an array has an impossible shape');
  const name = parts.next().bytes.toString('latin1');
  const count = shape.reduce((a, b) => a * b);
  const children = <Child>(fields: number, read: (child: () => TreeNode) => Child): Child[] => {
    if (count * fields * 8 > parts.remaining) damaged(`the array ${name} has fewer items than its shape says`);
    return Array.from({ length: fields > 0 ? count : 0 }, () =>
      read(() => parseArray(parts.next(), littleEndian, depth + 1).node),
    );
  };

  if (kind === CELL) return { name, node: { kind: 'list', items: children(1, (child) => child()) } };
  if (kind === STRUCT || kind === OBJECT) {
    if (kind === OBJECT) parts.next();
    const fields = fieldNames(parts);
    const records = children(fields.length, (child) => new Map(fields.map((field) => [field, child()])));
    return { name, node: { kind: 'records', records } };
  }
  if (kind === CHAR) return { name, node: { kind: 'text', rows: textRows(parts, shape[0], count) } };
  if (!(kind >= SPARSE && kind <= LAST_NUMERIC)) return { name, node: other };
  if (flags & COMPLEX_FLAG) return { name, node: { kind: 'other', description: 'complex numbers' } };
  if (kind === SPARSE) return { name, node: sparseNode(parts, shape, (flags & LOGICAL_FLAG) !== 0) };
  const stored = parts.next();
  if (stored.bytes.length !== count * (STORAGE.get(stored.type)?.BYTES_PER_ELEMENT ?? NaN)) {
    damaged(`a ${shape.join(' × ')} array has the wrong number of values`);
  }
  return { name, node: { kind: 'numeric', shape, values: () => parts.numbers(stored) } };
}

function fieldNames(parts: Elements): string[] {
  const [width] = parts.numbers();
  const { bytes } = parts.next();
  if (bytes.length === 0) return [];
  if (!(Number.isInteger(width) && width > 0)) damaged('a struct has no room for its field names');
  return Array.from(
    { length: Math.floor(bytes.length / width) },
    (_, i) => bytes.toString('utf8', i * width, (i + 1) * width).split('\0')[0],
  );
}

function textRows(parts: Elements, rows: number, count: number): string[] {
  if (count === 0) return [];
  const stored = parts.next();
  const characters =
    stored.type === UTF8
      ? [...stored.bytes.toString('utf8')]
      : Array.from(parts.numbers(stored), (code) => String.fromCodePoint(Math.min(code >>> 0, 0x10ffff)));
  const lines = new Array<string>(Math.min(rows, characters.length)).fill('');
  characters.forEach((character, i) => (lines[i % rows] += character));
  return lines;
}

function sparseNode(parts: Elements, shape: number[], logical: boolean): TreeNode {
  const [rowOf, starts, stored] = [parts.numbers(), parts.numbers(), parts.next()];
  const [rows, columns] = shape;
  const values = (): Float64Array => {
    if (rows * columns > MOST_DENSE)
      throw new InputError(`A sparse ${rows} × ${columns} array is over the limit of 2^29 values.`);
    // MATLAB tags logical entries as doubles but writes bytes, so they are not decoded.
    const entries = logical ? undefined : parts.numbers(stored);
    const dense = new Float64Array(rows * columns);
    for (let column = 0; column < columns; column++) {
      if (!(
        starts[column] >= 0 &&
        starts[column] <= starts[column + 1] &&
        starts[column + 1] <= (entries ?? rowOf).length
      ))
        damaged('a sparse array has a bad column');
      for (let at = starts[column]; at < starts[column + 1]; at++) {
        if (!(rowOf[at] >= 0 && rowOf[at] < rows)) damaged('a sparse array has a bad row');
        dense[column * rows + rowOf[at]] = entries ? entries[at] : 1;
      }
    }
    return dense;
  };
  return { kind: 'numeric', shape, values };
}
