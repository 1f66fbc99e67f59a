/**
 * A user error, which a retry cannot fix: bad data, bad SQL, a missing file.
 * The message says what, where and what to do, and is shown without a stack trace.
 */
export class HeadraceError extends Error {
  override name = 'HeadraceError';
}

/** A command or request that is wrong in itself, whatever the data holds. */
export class UsageError extends HeadraceError {
  override name = 'UsageError';
}

/** A pipeline, run, table or model that does not exist. */
export class NotFoundError extends UsageError {
  override name = 'NotFoundError';
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node or Postgres error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}
