import { basename } from 'node:path';
import type { Input } from '../connectors/connector.js';
import type { KnownBatch, StagedBatch } from '../parse/types.js';
import { asJson, type Queryable } from '../platform/postgres/database.js';
import { isUrl, withoutPasswords } from '../platform/support/urls.js';
import type { RunRequest } from './run.js';

/** What became of one file or URL. It is kept in Postgres, so that a retry resumes after it and Temporal carries none of it. */
export interface InputOutcome {
  batches: (StagedBatch | KnownBatch)[];
  /** Why it could not be read at all. */
  refusal?: string;
  /** The refusal is that it does not exist. */
  isMissing?: boolean;
  /** Says that it does not exist, in a run that may skip such inputs. */
  absence?: string;
  /** Set once the merge has committed. An input with a held batch counts as refused. */
  fate?: 'loaded' | 'refused';
  /** It was read a second time, to complete a snapshot. */
  isReread?: boolean;
}

export interface RunInput extends Input {
  position: number;
  connector: string;
  outcome: InputOutcome | null;
}

/** What people call an input: a file's name, or the source of another connector. */
export function titleOf({
  connector,
  reference,
  origin,
}: Pick<RunInput, 'connector' | 'reference' | 'origin'>): string {
  if (connector !== 'file') return reference;
  return basename(isUrl(origin) ? withoutPasswords(origin).replace(/\?.*/s, '') : origin);
}

export function readRunInputs(database: Queryable, runId: string): Promise<RunInput[]> {
  return database.query<RunInput>(
    `select position, connector, input as reference, coalesce(origin, input) as origin, is_listed as "isListed", outcome
     from headrace.run_inputs where run_id = $1 order by position`,
    [runId],
  );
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

/** For what a run can settle only when its turn has come. */
export async function amendRequest(database: Queryable, runId: string, request: RunRequest): Promise<void> {
  await database.query('update headrace.runs set request = $2 where id = $1', [runId, asJson(request)]);
}

export async function recordFates(database: Queryable, runId: string, inputs: RunInput[]): Promise<void> {
  if (inputs.length === 0) return;
  await database.query(
    `update headrace.run_inputs set outcome = value -> 'outcome' from json_array_elements($2)
     where run_id = $1 and position = (value ->> 'position')::integer`,
    [runId, asJson(inputs.map(({ position, outcome }) => ({ position, outcome })))],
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
