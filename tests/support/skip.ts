import { findOnPath } from '../../engine/binaries/temporal.js';

/**
 * Skips the running test, saying why, unless `isMet`. In CI it fails instead: .ci/run provides what the tests need, so
 * a skip there would hide a broken set-up.
 */
export function requires(context, isMet, reason) {
  if (isMet) return;
  if (process.env.CI) throw new Error(`This test cannot run, and may not be skipped in CI: ${reason}`);
  context.skip(reason);
}

/** As `requires`, for programs that must be on the PATH. */
export function requiresPrograms(context, ...programs) {
  for (const program of programs) requires(context, findOnPath(program), `${program} is not installed`);
}
