import { ApplicationFailure, Context } from '@temporalio/activity';
import { HeadraceError, messageOf } from '../engine/platform/support/errors.js';
import { withoutPasswords } from '../engine/platform/support/urls.js';

const HEARTBEAT_MS = 500;

/** Runs an activity's work with heartbeats and cancellation. A user error is not retried; anything else is. */
export async function supervised<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const context = Context.current();
  const heartbeats = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
  try {
    return await work(context.cancellationSignal);
  } catch (error) {
    context.cancellationSignal.throwIfAborted();
    const isUserError = error instanceof HeadraceError;
    throw ApplicationFailure.create({
      message: withoutPasswords(messageOf(error)).slice(0, 20_000),
      type: isUserError ? 'HeadraceError' : 'Fault',
      nonRetryable: isUserError,
    });
  } finally {
    clearInterval(heartbeats);
  }
}
