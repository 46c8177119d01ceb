import { Cholesky } from '../linalg/factor.js';
import type { Matrix } from '../linalg/matrix.js';
import { addProduct, multiply, symmetrize } from '../linalg/products.js';

/** A symmetric matrix by its blocks. `lower[b]` is block (b + 1, b). Blocks may differ in size. */
export interface Blocks {
  diagonal: Matrix[];
  lower: Matrix[];
}

/** The factorisation of a positive definite block-tridiagonal matrix, in time linear in the number of blocks. */
export class BlockTridiagonal {
  readonly logDeterminant: number = 0;
  /** The Schur complements S_b, and the couplings S_b⁻¹ lower_bᵀ. */
  readonly #pivots: Cholesky[] = [];
  readonly #couplings: Matrix[] = [];

  constructor({ diagonal, lower }: Blocks) {
    for (const [b, block] of diagonal.entries()) {
      const rest = b > 0 ? addProduct(block.clone(), lower[b - 1], this.#couplings[b - 1], 'nn', -1) : block;
      const pivot = Cholesky.of(rest, 'The posterior precision');
      this.#pivots.push(pivot);
      this.logDeterminant += pivot.logDeterminant();
      if (b < lower.length) this.#couplings.push(pivot.solve(lower[b].transposed()));
    }
  }

  /** Solves for right-hand sides that are split into the same blocks of rows. */
  solve(sides: readonly Matrix[]): Matrix[] {
    const reduced = sides.map((side) => side.clone());
    this.#couplings.forEach((coupling, b) => addProduct(reduced[b + 1], coupling, reduced[b], 'tn', -1));
    const solved = reduced.map((side, b) => this.#pivots[b].solve(side));
    for (let b = solved.length - 2; b >= 0; b--) addProduct(solved[b], this.#couplings[b], solved[b + 1], 'nn', -1);
    return solved;
  }

  /** The inverse's blocks (b, b) and (b + 1, b), from the last b to the first, so that none need be stored. */
  *inverseBlocks(): Generator<{ index: number; diagonal: Matrix; lower: Matrix | undefined }> {
    let later: Matrix | undefined;
    for (let index = this.#pivots.length - 1; index >= 0; index--) {
      const diagonal = this.#pivots[index].inverse();
      const lower = later && multiply(later, this.#couplings[index], 'nt', -1);
      if (lower) symmetrize(addProduct(diagonal, this.#couplings[index], lower, 'nn', -1));
      yield { index, diagonal, lower };
      later = diagonal;
    }
  }
}
