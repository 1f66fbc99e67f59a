// An error may quote a row, and an erasure cannot edit Temporal's histories or a worker's output. So a failed activity's
// message stays in Postgres, and Temporal carries a note in its place.
import { storableText, type Queryable } from '../platform/postgres/database.js';
import { messageOf } from '../platform/support/errors.js';
import { withoutPasswords } from '../platform/support/urls.js';

const noteOn = (id: number): string =>
  `Failure ${id}. Its message is in Headrace: see the run's log or the stream's status.`;
const NOTE = /Failure (\d+)\. Its message is in Headrace: .*/;

/** Stores the message of an activity's latest attempt, and gives what to tell Temporal. */
export async function keepFailure(
  database: Queryable,
  workflowId: string,
  activityId: string,
  message: string,
): Promise<string> {
  try {
    const [kept] = await database.query<{ id: number }>(
      `insert into headrace.failures (workflow_id, activity_id, message, pipeline)
       values ($1, $2, $3, coalesce((select pipeline from headrace.runs where id = $1), substring($1 from '-stream-(.*)')))
       on conflict (workflow_id, activity_id) do update set message = $3 returning id`,
      [workflowId, activityId, storableText(message)],
    );
    return noteOn(kept!.id);
  } catch (error) {
    return `Postgres could not record why: ${withoutPasswords(messageOf(error))}`;
  }
}

/** `error` as a workflow has told it, with the message in the place of the note. */
export async function withKeptFailure(database: Queryable, workflowId: string, error: string): Promise<string> {
  const [kept] = await database.query<{ message: string }>(
    'select message from headrace.failures where workflow_id = $1 and id = $2',
    [workflowId, NOTE.exec(error)?.[1]],
  );
  return kept ? error.replace(NOTE, () => kept.message) : error;
}
