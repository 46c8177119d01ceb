import { backend } from './backend.js';
import { range } from './products.js';

type Values = Float64Array;
type Product = (out: Values, a: Values, b: Values) => void;
type AddRows = (out: Values, outAt: number, x: Values, xAt: number, m: Values, mAt: number, rows: number) => void;

/** Allocation-free operations on n × n matrices, for use inside time loops. Outputs must not overlap inputs. */
export interface SmallKernels {
  /** out = A B */
  multiply: Product;
  /** out = A Bᵀ */
  multiplyTransposed: Product;
  /** out = Aᵀ B */
  transposedMultiply: Product;
  /** Adds x M to out, for a run of rows x. Positions count values, not rows. */
  addRows: AddRows;
  /** out = the lower Cholesky factor of a semi-definite A, with a zero column for each null direction. */
  cholesky: (out: Values, a: Values) => void;
  /** B = L⁻¹ B, leaving zeros in the null directions. */
  solveLower: (l: Values, b: Values) => void;
  /** B = L⁻ᵀ B, leaving zeros in the null directions. */
  solveUpper: (l: Values, b: Values) => void;
}

/** Above this size the unrolled code outgrows the registers and a native call wins. */
const LARGEST_UNROLLED = 12;
/** The multiplications that a loop does in the time of one native call. */
const NATIVE_CALL = 1200;
/** A pivot this small beside its diagonal entry is rounding error. */
const NULL_PIVOT = 1e-14;

const cache = new Map<number, SmallKernels>();

export function smallKernels(n: number): SmallKernels {
  let kernels = cache.get(n);
  if (!kernels) {
    kernels = generalKernels(n);
    try {
      if (n <= LARGEST_UNROLLED) kernels = unrolledKernels(n, kernels);
    } catch (error) {
      // A page's security policy may forbid generated code.
      if (!(error instanceof EvalError)) throw error;
    }
    cache.set(n, kernels);
  }
  return kernels;
}

function generalKernels(n: number): SmallKernels {
  const product = (flipA: boolean, flipB: boolean): Product => {
    return (out, a, b) => backend().gemm(flipA, flipB, n, n, n, 1, a, n, b, n, 0, out, n);
  };
  const padded = new Float64Array(n * n);
  const solve = (transpose: boolean) => (l: Values, b: Values) => {
    // An infinite pivot zeroes its row of the solution.
    padded.set(l);
    for (let i = 0; i < n * n; i += n + 1) padded[i] ||= Infinity;
    backend().solveLower(transpose, n, n, padded, b);
  };
  return {
    multiply: product(false, false),
    multiplyTransposed: product(false, true),
    transposedMultiply: product(true, false),
    addRows: (out, outAt, x, xAt, m, mAt, rows) =>
      backend().gemm(false, false, rows, n, n, 1, x.subarray(xAt), n, m.subarray(mAt), n, 1, out.subarray(outAt), n),
    cholesky(out, a) {
      out.fill(0);
      for (let j = 0; j < n; j++) {
        for (let i = j; i < n; i++) {
          let rest = a[i * n + j];
          for (let p = 0; p < j; p++) rest -= out[i * n + p] * out[j * n + p];
          if (i === j && rest <= NULL_PIVOT * a[j * n + j]) break;
          out[i * n + j] = i === j ? Math.sqrt(rest) : rest / out[j * n + j];
        }
      }
    },
    solveLower: solve(false),
    solveUpper: solve(true),
  };
}

/** Straight-line code with one matrix held in local variables. Only the integer n enters the generated text. */
function unrolledKernels(n: number, general: SmallKernels): SmallKernels {
  const all = range(n);
  const each = (line: (i: number) => string, indices = all): string => indices.map(line).join('\n');
  const minus = (indices: number[], term: (p: number) => string): string => each((p) => ` - ${term(p)}`, indices);
  const rowTimes = (j: number): string => all.map((p) => `x${p} * m${p}_${j}`).join(' + ');
  const load = (entry: (i: number, j: number) => string): string =>
    each((i) => each((j) => `const m${i}_${j} = ${entry(i, j)};`));

  const product = (flipA: boolean, flipB: boolean): string => `(out, a, b) => {
    ${load((i, j) => `b[${flipB ? j * n + i : i * n + j}]`)}
    for (let i = 0, at = 0; i < ${n}; i++, at += ${n}) {
      ${each((p) => `const x${p} = a[${flipA ? `i + ${p * n}` : `at + ${p}`}];`)}
      ${each((j) => `out[at + ${j}] = ${rowTimes(j)};`)}
    }
  }`;

  const solve = (transpose: boolean): string => `(l, b) => {
    ${each((i) => each((j) => `const l${i}_${j} = l[${i * n + j}];`, range(i + 1)))}
    ${each((i) => `const r${i} = l${i}_${i} === 0 ? 0 : 1 / l${i}_${i};`)}
    for (let j = 0; j < ${n}; j++) {
      ${each(
        (i) => {
          const known = transpose
            ? minus(all.slice(i + 1), (p) => `l${p}_${i} * x${p}`)
            : minus(range(i), (p) => `l${i}_${p} * x${p}`);
          return `const x${i} = b[j + ${i * n}] = (b[j + ${i * n}]${known}) * r${i};`;
        },
        transpose ? all.toReversed() : all,
      )}
    }
  }`;

  const choleskyColumn = (j: number): string => {
    const rest = (i: number): string => `a[${i * n + j}]${minus(range(j), (p) => `l${i}_${p} * l${j}_${p}`)}`;
    return `const d${j} = ${rest(j)};
      const s${j} = out[${j * n + j}] = d${j} <= ${NULL_PIVOT} * a[${j * n + j}] ? 0 : Math.sqrt(d${j});
      const r${j} = s${j} === 0 ? 0 : 1 / s${j};
      ${each((i) => `const l${i}_${j} = out[${i * n + j}] = (${rest(i)}) * r${j}; out[${j * n + i}] = 0;`, all.slice(j + 1))}`;
  };

  const source = `return {
    multiply: ${product(false, false)},
    multiplyTransposed: ${product(false, true)},
    transposedMultiply: ${product(true, false)},
    addRows: (out, outAt, x, xAt, m, mAt, rows) => {
      if (rows > ${Math.ceil(NATIVE_CALL / (n * n))}) return general.addRows(out, outAt, x, xAt, m, mAt, rows);
      for (let i = 0; i < rows; i++, outAt += ${n}, xAt += ${n}) {
        ${each((p) => `const x${p} = x[xAt + ${p}];`)}
        ${each((j) => `out[outAt + ${j}] += ${all.map((p) => `x${p} * m[mAt + ${p * n + j}]`).join(' + ')};`)}
      }
    },
    cholesky: (out, a) => { ${each(choleskyColumn)} },
    solveLower: ${solve(false)},
    solveUpper: ${solve(true)},
  };`;
  return (new Function('general', source) as (general: SmallKernels) => SmallKernels)(general);
}
