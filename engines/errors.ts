/** The data, options or file cannot be used. The message names the cause, the place and the remedy. */
export class InputError extends Error {
  override name = 'InputError';
}

/** A calculation broke down, such as the factorisation of a matrix that is not positive definite. */
export class NumericalError extends Error {
  override name = 'NumericalError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
