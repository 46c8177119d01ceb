import { InputError } from '../errors.js';
import { addScaled, dot } from '../linalg/products.js';

/** Gives the value at `point` and writes its gradient. Outside its domain it may give NaN or Infinity. */
export type Differentiable = (point: Float64Array, gradient: Float64Array) => number;

export interface MinimizeOptions {
  /** The most iterations. Default 500. */
  iterations?: number;
  /** Stop once no entry of the gradient is larger than this. Default 1e-6. */
  tolerance?: number;
  /** How many past steps shape the curvature estimate. Default 10. */
  memory?: number;
}

export interface Evaluation {
  point: Float64Array;
  value: number;
  gradient: Float64Array;
}

export interface Minimum extends Evaluation {
  iterations: number;
  /** False when the iterations ran out, or no step lowered the value before the gradient was small. */
  converged: boolean;
}

/** Minimises a smooth function by L-BFGS with a strong Wolfe line search. */
export function minimize(objective: Differentiable, start: ArrayLike<number>, options: MinimizeOptions = {}): Minimum {
  const { iterations: most = 500, tolerance = 1e-6, memory } = options;
  let result: Minimum | undefined;
  let iterations = 0;
  for (const step of lbfgs(objective, start, memory)) {
    result = { ...step, iterations, converged: step.gradient.every((slope) => Math.abs(slope) <= tolerance) };
    if (result.converged || iterations++ >= most) break;
  }
  return result as Minimum;
}

interface Pair {
  step: Float64Array;
  change: Float64Array;
  curvature: number;
}

/** Yields the start and then each improvement, so that a model's generator can pass them to the driver. */
export function* lbfgs(objective: Differentiable, start: ArrayLike<number>, memory = 10): Generator<Evaluation> {
  let current = evaluate(objective, Float64Array.from(start));
  if (current.value === Infinity) throw new InputError('The objective or its gradient is not finite at the start.');
  const history: Pair[] = [];
  yield current;
  for (;;) {
    const next = lineSearch(objective, current, direction(current.gradient, history));
    if (!next) {
      // Stale curvature can point nowhere useful: try once more, straight downhill.
      if (history.splice(0).length === 0) return;
      continue;
    }
    const { point, gradient } = current;
    const step = next.point.map((value, i) => value - point[i]);
    const change = next.gradient.map((value, i) => value - gradient[i]);
    const curvature = dot(step, change);
    if (curvature > 0 && history.push({ step, change, curvature }) > memory) history.shift();
    yield (current = next);
  }
}

function evaluate(objective: Differentiable, point: Float64Array): Evaluation {
  const gradient = new Float64Array(point.length);
  const value = objective(point, gradient);
  return { point, gradient, value: Number.isFinite(value) && gradient.every(Number.isFinite) ? value : Infinity };
}

/** The two-loop recursion of Nocedal (1980). */
function direction(gradient: Float64Array, history: Pair[]): Float64Array {
  const downhill = gradient.map((slope) => -slope);
  const weights = history.toReversed().map(({ step, change, curvature }) => {
    const weight = dot(step, downhill) / curvature;
    addScaled(downhill, change, -weight);
    return weight;
  });
  const last = history.at(-1);
  const length = last ? last.curvature / dot(last.change, last.change) : 1 / Math.sqrt(dot(gradient, gradient));
  const scaled = downhill.map((value) => value * length);
  history.forEach(({ step, change, curvature }, i) => {
    addScaled(scaled, step, weights[history.length - 1 - i] - dot(change, scaled) / curvature);
  });
  return scaled;
}

function lineSearch(objective: Differentiable, from: Evaluation, along: Float64Array): Evaluation | undefined {
  const firstSlope = dot(from.gradient, along);
  if (!(firstSlope < 0)) return undefined;
  let best = { length: 0, slope: firstSlope, at: from };
  let bound: { length: number; value: number } | undefined;
  for (let tries = 0, length = 1; tries < 50; tries++) {
    const point = from.point.slice();
    addScaled(point, along, length);
    const at = evaluate(objective, point);
    if (at.value > from.value + 1e-4 * length * firstSlope || at.value >= best.at.value) {
      bound = { length, value: at.value };
    } else {
      const slope = dot(at.gradient, along);
      if (Math.abs(slope) <= -0.9 * firstSlope) return at;
      if (slope * (length - best.length) > 0) bound = { length: best.length, value: best.at.value };
      best = { length, slope, at };
    }
    if (!bound) {
      length *= 3;
      continue;
    }
    // The lowest point of the parabola through both ends, kept away from them.
    const span = bound.length - best.length;
    const share = (-best.slope * span) / (2 * (bound.value - best.at.value - best.slope * span));
    length = best.length + span * Math.min(0.9, Math.max(0.1, share || 0));
  }
  return best.length > 0 ? best.at : undefined;
}
