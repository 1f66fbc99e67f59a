import { findOnPath } from '../../engine/platform/binaries/temporal.js';

/** .ci/run provides what the tests need, so a skip in CI would hide a broken set-up. */
function refuseInCi(reason) {
  if (process.env.CI) throw new Error(`This cannot run, and may not be skipped in CI: ${reason}`);
}

/** Skips the running test, saying why, unless `isMet`. In CI it fails instead. */
export function requires(context, isMet, reason) {
  if (isMet) return;
  leaveOut(`"${context.task.name}"`, reason);
  context.skip(reason);
}

/** As `requires`, for programs that must be on the PATH. */
export function requiresPrograms(context, ...programs) {
  for (const program of programs) requires(context, findOnPath(program), `${program} is not installed`);
}

/** Says that a part of a test is skipped, and why. In CI it fails instead. */
export function leaveOut(what, reason) {
  refuseInCi(reason);
  console.warn(`Skipping ${what}: ${reason}.`);
}
