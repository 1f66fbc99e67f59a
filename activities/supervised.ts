import { ApplicationFailure, Context } from '@temporalio/activity';
import { HeadraceError, messageOf } from '../engine/platform/support/errors.js';
import type { Queryable } from '../engine/platform/postgres/database.js';
import { keepFailure } from '../engine/runs/failures.js';
import { withoutPasswords } from '../engine/platform/support/urls.js';

const HEARTBEAT_MS = 500;

/**
 * Runs an activity's work with heartbeats and cancellation. A user error is not retried; anything else is. For work whose
 * errors may quote rows, `failures` is the database that gets their messages in Temporal's place.
 */
export async function supervised<T>(work: (signal: AbortSignal) => Promise<T>, failures?: Queryable): Promise<T> {
  const context = Context.current();
  const heartbeats = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
  try {
    return await work(context.cancellationSignal);
  } catch (error) {
    context.cancellationSignal.throwIfAborted();
    const { workflowExecution, activityId } = context.info;
    const message = withoutPasswords(messageOf(error)).slice(0, 20_000);
    const isUserError = error instanceof HeadraceError;
    throw ApplicationFailure.create({
      message: failures ? await keepFailure(failures, workflowExecution!.workflowId, activityId, message) : message,
      type: isUserError ? 'HeadraceError' : 'Fault',
      nonRetryable: isUserError,
    });
  } finally {
    clearInterval(heartbeats);
  }
}
