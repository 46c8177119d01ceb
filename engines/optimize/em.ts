import { NumericalError } from '../errors.js';
import { Matrix } from '../linalg/matrix.js';
import { addScaled, dot } from '../linalg/products.js';

export type Arrays<Params> = { [Key in keyof Params]: Matrix | Float64Array };

export interface Expectation<Params> {
  objective: number;
  /** The M-step. It may read buffers that the next E-step overwrites. */
  maximize(): Params;
}

export interface EmProblem<Params> {
  expect(params: Params): Expectation<Params>;
  /** Brings extrapolated parameters back inside their bounds, or gives `undefined` to drop them. */
  constrain(params: Params): Params | undefined;
}

const valuesOf = (array: Matrix | Float64Array): Float64Array => (array instanceof Matrix ? array.data : array);

/**
 * Yields the start, then once for each E-step. With `accelerate`, every third E-step tries the squared
 * extrapolation of Varadhan and Roland (2008) and keeps it only if it is no worse, so the objective still never falls.
 */
export function* expectationMaximization<Params extends Arrays<Params>>(
  problem: EmProblem<Params>,
  start: Params,
  accelerate: boolean,
): Generator<{ objective: number; params: Params }, never> {
  let longest = 4;
  for (let first = start; ;) {
    const atFirst = problem.expect(first);
    yield { objective: atFirst.objective, params: first };
    const second = atFirst.maximize();
    if (!accelerate) {
      first = second;
      continue;
    }
    const atSecond = problem.expect(second);
    const kept = { objective: atSecond.objective, params: second };
    yield kept;
    const third = atSecond.maximize();
    const { params, length } = extrapolate(first, second, third, longest);
    const leap = length > 1 ? attempt(problem, params) : undefined;
    first = third;
    if (leap && leap.expectation.objective >= kept.objective) {
      yield { objective: leap.expectation.objective, params: leap.params };
      first = leap.expectation.maximize();
      if (length === longest) longest *= 4;
    } else if (length > 1) {
      longest = Math.max(2, length / 2);
      if (leap) yield kept;
    }
  }
}

function attempt<Params>(
  problem: EmProblem<Params>,
  proposed: Params,
): { params: Params; expectation: Expectation<Params> } | undefined {
  try {
    const params = problem.constrain(proposed);
    return params && { params, expectation: problem.expect(params) };
  } catch (error) {
    if (error instanceof NumericalError) return undefined;
    throw error;
  }
}

/** θ₀ + 2αr + α²v, with r and v the first and second differences and α = |r| / |v|. */
function extrapolate<Params extends Arrays<Params>>(
  first: Params,
  second: Params,
  third: Params,
  longest: number,
): { params: Params; length: number } {
  const keys = Object.keys(first) as (keyof Params)[];
  const combine = (key: keyof Params, ...weights: number[]): Float64Array => {
    const mixed = new Float64Array(valuesOf(first[key]).length);
    [first, second, third].forEach((params, i) => addScaled(mixed, valuesOf(params[key]), weights[i]));
    return mixed;
  };
  let [speed, bend] = [0, 0];
  for (const key of keys) {
    const [r, v] = [combine(key, -1, 1, 0), combine(key, 1, -2, 1)];
    speed += dot(r, r);
    bend += dot(v, v);
  }
  const length = Math.min(longest, Math.sqrt(speed / bend) || 1);
  const entries = keys.map((key) => {
    const like = first[key];
    const values = combine(key, (1 - length) ** 2, 2 * length * (1 - length), length ** 2);
    return [key, like instanceof Matrix ? new Matrix(like.rows, like.columns, values) : values];
  });
  return { params: Object.fromEntries(entries) as Params, length };
}
