import { ApplicationFailure, Context } from '@temporalio/activity';
import type { Outcome, StepContext } from '../engine/lake/step-context.js';
import type { RunRequest } from '../engine/runs/run.js';
import type { LaterSteps } from '../engine/steps/after-write.js';
import { performStep } from '../engine/steps/perform-step.js';
import type { Sharing } from '../engine/store/parts.js';
import type { Store } from '../engine/store/store.js';
import { HeadraceError, messageOf } from '../engine/support/errors.js';
import { withoutPasswords } from '../engine/support/urls.js';

/** All that Temporal carries to a step. The plan, the files and the rows stay in Postgres and the lake. */
export interface StepInput extends Sharing {
  runId: string;
  step: string;
  /** The table or model to work on. */
  target?: string;
  /** From the check step, for the publish step. */
  checkedFingerprint?: string;
  /** Those made by another activity, whose worker may still be running. */
  earlierAttempts?: number;
}

export interface StepResult extends LaterSteps {
  detail: string;
  checkedFingerprint?: string;
  /** The step is not done: it asks to be shared in this many parts. */
  parts?: number;
  /** The table that it built can go to Postgres beside the later steps. */
  preloads?: boolean;
}

export type StepActivity = (input: StepInput) => Promise<StepResult>;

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

export function stepActivity(
  store: Store,
  work: (
    context: StepContext,
    request: RunRequest,
    input: StepInput & { target: string },
  ) => Promise<Outcome & StepResult>,
): StepActivity {
  return (input) =>
    supervised(async (signal) => {
      const attempt = {
        runId: input.runId,
        step: input.step,
        attempt: Context.current().info.attempt + (input.earlierAttempts ?? 0),
        part: input.part,
      };
      const { detail, checkedFingerprint, parts, needlessSteps, stepGroups, preloads } = await performStep(
        store,
        attempt,
        signal,
        (context, request) => work(context, request, { ...input, target: input.target ?? '' }),
      );
      return { detail, checkedFingerprint, parts, needlessSteps, stepGroups, preloads };
    });
}
