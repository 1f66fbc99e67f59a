import type { Input } from '../connectors/connector.js';
import type { KnownBatch, StagedBatch } from '../parse/types.js';
import { asJson, type Queryable } from '../platform/postgres/database.js';

/** What became of one file or URL. It is kept in Postgres, so that a retry resumes after it and Temporal carries none of it. */
export interface InputOutcome {
  batches: (StagedBatch | KnownBatch)[];
  /** Why it could not be read at all. */
  refusal?: string;
  /** Says that it does not exist, in a run that may skip such inputs. */
  absence?: string;
  /** Its state when it was read. See `RunConnector.stamp`. */
  inboxStamp?: string;
  /** It was read a second time, to complete a snapshot. */
  isReread?: boolean;
}

export interface RunInput extends Input {
  position: number;
  connector: string;
  outcome: InputOutcome | null;
}

export async function readRunInputs(database: Queryable, runId: string): Promise<RunInput[]> {
  const inputs = await database.query<RunInput>(
    `select position, connector, input as reference, coalesce(origin, input) as origin, is_listed as "isListed", outcome
     from headrace.run_inputs where run_id = $1 order by position`,
    [runId],
  );
  // A run that began under format 2 staged its files without these fields.
  for (const { connector, origin, outcome } of inputs)
    if (outcome)
      outcome.batches = outcome.batches.map((batch) => Object.assign({ connector, origin, isLog: false }, batch));
  return inputs;
}

export async function recordRunInputs(
  database: Queryable,
  runId: string,
  inputs: Omit<RunInput, 'position' | 'outcome'>[],
): Promise<void> {
  await database.query(
    `insert into headrace.run_inputs (run_id, position, connector, input, origin, is_listed)
     select $1, ordinality, value ->> 'connector', value ->> 'reference', value ->> 'origin', (value ->> 'isListed')::boolean
     from json_array_elements($2) with ordinality on conflict do nothing`,
    [runId, asJson(inputs)],
  );
}

/** The first outcome stands, or the first of a second reading: an attempt that timed out may still finish. */
export async function recordOutcome(
  database: Queryable,
  runId: string,
  position: number,
  outcome: InputOutcome,
): Promise<void> {
  await database.query(
    `update headrace.run_inputs set outcome = $3
     where run_id = $1 and position = $2 and (outcome is null or ($4 and outcome ->> 'isReread' is null))`,
    [runId, position, asJson(outcome), outcome.isReread ?? false],
  );
}
