import { Context } from '@temporalio/activity';
import { raiseAlert } from '../engine/runs/alerts/alerts.js';
import { withKeptFailure } from '../engine/runs/failures.js';
import type { Store } from '../engine/lake/store/store.js';
import { reportStatus } from '../engine/runs/streams/status.js';
import { messageOf } from '../engine/platform/support/errors.js';
import { withoutPasswords } from '../engine/platform/support/urls.js';
import { supervised } from './supervised.js';

export interface StreamActivities {
  consumeStream(pipeline: string, seconds: number): Promise<void>;
  finishStream(pipeline: string): Promise<void>;
  /** Records that a stream has stopped, or has failed with `error`. */
  endStream(pipeline: string, error?: string): Promise<void>;
}

/** About a minute of attempts that fail at once, which outlasts a broker's restart. */
const ALERT_AT_ATTEMPT = 15;

/** The Kafka client is loaded only by a worker that gets a stream. */
const load = (): Promise<typeof import('../engine/runs/streams/consume.js')> =>
  import('../engine/runs/streams/consume.js');

export function streamActivities(store: Store): StreamActivities {
  const { database } = store;
  return {
    consumeStream: (pipeline, seconds) =>
      supervised(async (signal) => {
        try {
          await (await load()).consumeStream(store, pipeline, seconds, signal);
        } catch (error) {
          const problem = `Trying again after: ${withoutPasswords(messageOf(error))}`;
          if (!signal.aborted) await reportStatus(database, pipeline, 'waiting', problem).catch(() => {});
          const { attempt, workflowExecution } = Context.current().info;
          if (!signal.aborted && attempt >= ALERT_AT_ATTEMPT) {
            const [cause, message] = [`retrying ${workflowExecution?.runId}`, `The stream keeps failing. ${problem}`];
            await raiseAlert(database, { pipeline, kind: 'stream', name: pipeline, cause, message }).catch(() => {});
          }
          throw error;
        }
      }, database),
    finishStream: (pipeline) =>
      supervised(async (signal) => (await load()).finishStream(store, pipeline, signal), database),
    async endStream(pipeline, told) {
      const { workflowId, runId: cause } = Context.current().info.workflowExecution!;
      const error = told && (await withKeptFailure(database, workflowId, told));
      if (error !== undefined) {
        const message = `The stream has stopped: ${error}`;
        await raiseAlert(database, { pipeline, kind: 'stream', name: pipeline, cause, message });
      }
      await reportStatus(database, pipeline, error === undefined ? 'stopped' : 'failed', error);
    },
  };
}
