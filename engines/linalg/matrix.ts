/** A dense float64 matrix, stored row after row. */
export class Matrix {
  constructor(
    readonly rows: number,
    readonly columns: number,
    /** The values: entry (i, j) is at `i * columns + j`. */
    readonly data: Float64Array = new Float64Array(rows * columns),
  ) {
    if (!Number.isInteger(rows) || !Number.isInteger(columns) || rows < 0 || data.length !== rows * columns) {
      throw new RangeError(`A ${rows} × ${columns} matrix cannot hold ${data.length} values.`);
    }
  }

  /** Copies nested arrays, rows first. */
  static from(rows: readonly ArrayLike<number>[]): Matrix {
    const matrix = new Matrix(rows.length, rows[0]?.length ?? 0);
    rows.forEach((row, i) => {
      if (row.length !== matrix.columns) {
        throw new RangeError(`Row ${i + 1} has ${row.length} values, but row 1 has ${matrix.columns}.`);
      }
      matrix.data.set(row, i * matrix.columns);
    });
    return matrix;
  }

  /** Fills a matrix from a function of row and column. */
  static build(rows: number, columns: number, entry: (row: number, column: number) => number): Matrix {
    const matrix = new Matrix(rows, columns);
    for (let i = 0, at = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix.data[at++] = entry(i, j);
    return matrix;
  }

  /** A square matrix with these values on its diagonal. */
  static diagonal(values: ArrayLike<number>): Matrix {
    return Matrix.build(values.length, values.length, (i, j) => (i === j ? values[i] : 0));
  }

  /** The identity matrix, optionally scaled. */
  static identity(size: number, scale = 1): Matrix {
    return Matrix.build(size, size, (i, j) => (i === j ? scale : 0));
  }

  get(row: number, column: number): number {
    return this.data[row * this.columns + column];
  }

  set(row: number, column: number, value: number): void {
    this.data[row * this.columns + column] = value;
  }

  /** One row, sharing this matrix's memory. */
  row(index: number): Float64Array {
    return this.data.subarray(index * this.columns, (index + 1) * this.columns);
  }

  /** A copy of one column. */
  column(index: number): Float64Array {
    const column = new Float64Array(this.rows);
    for (let i = 0; i < this.rows; i++) column[i] = this.data[i * this.columns + index];
    return column;
  }

  /** Rows `start` up to but not including `end`, sharing this matrix's memory. */
  rowRange(start: number, end: number): Matrix {
    return new Matrix(end - start, this.columns, this.data.subarray(start * this.columns, end * this.columns));
  }

  /** A copy of the given rows and columns; `undefined` takes them all. */
  pick(rows: ArrayLike<number> | undefined, columns?: ArrayLike<number>): Matrix {
    return Matrix.build(rows?.length ?? this.rows, columns?.length ?? this.columns, (i, j) =>
      this.get(rows ? rows[i] : i, columns ? columns[j] : j),
    );
  }

  /** A copy of the rectangle whose first entry is (row, column). */
  block(row: number, column: number, rows: number, columns: number): Matrix {
    const block = new Matrix(rows, columns);
    for (let i = 0, to = 0; i < rows; i++) {
      const from = (row + i) * this.columns + column;
      for (let j = 0; j < columns; j++) block.data[to++] = this.data[from + j];
    }
    return block;
  }

  /** Overwrites the rectangle whose first entry is (row, column). */
  setBlock(row: number, column: number, block: Matrix): void {
    for (let i = 0, from = 0; i < block.rows; i++) {
      const to = (row + i) * this.columns + column;
      for (let j = 0; j < block.columns; j++) this.data[to + j] = block.data[from++];
    }
  }

  transposed(): Matrix {
    return Matrix.build(this.columns, this.rows, (i, j) => this.data[j * this.columns + i]);
  }

  clone(): Matrix {
    return new Matrix(this.rows, this.columns, this.data.slice());
  }

  /** Nested arrays, rows first. */
  toArray(): number[][] {
    return Array.from({ length: this.rows }, (_, i) => Array.from(this.row(i)));
  }

  toJSON(): number[][] {
    return this.toArray();
  }
}

/** One square matrix for each time step. Steps with equal matrices share memory, so do not write to them. */
export class MatrixSeries {
  constructor(
    /** The number of rows and columns of each matrix. */
    readonly size: number,
    /** The distinct matrices, one flattened matrix to a row. */
    readonly distinct: Matrix,
    /** For each step, its row of `distinct`. */
    readonly index: Int32Array = Int32Array.from({ length: distinct.rows }, (_, step) => step),
  ) {}

  /** The number of steps. */
  get length(): number {
    return this.index.length;
  }

  /** The matrix of one step. */
  at(step: number): Matrix {
    return new Matrix(this.size, this.size, this.distinct.row(this.index.at(step) ?? this.distinct.rows));
  }

  /** The diagonals, step by row. */
  diagonals(): Matrix {
    return Matrix.build(this.length, this.size, (t, i) => this.distinct.get(this.index[t], i * (this.size + 1)));
  }

  /** Nested arrays, indexed by step first. */
  toArray(): number[][][] {
    return Array.from(this.index, (_, step) => this.at(step).toArray());
  }

  toJSON(): number[][][] {
    return this.toArray();
  }
}
