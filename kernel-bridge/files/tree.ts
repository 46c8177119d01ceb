export type NumericArray =
  Float64Array | Float32Array | Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array;

export interface NumericNode {
  kind: 'numeric';
  shape: number[];
  /** First axis fastest. Only the chosen array is ever expanded. */
  values(): NumericArray;
}

/** The contents of a file that holds named, nested arrays. */
export type TreeNode =
  | NumericNode
  | { kind: 'text'; rows: string[] }
  | { kind: 'list'; items: TreeNode[] }
  | { kind: 'records'; records: Map<string, TreeNode>[] }
  | { kind: 'other'; description: string };
