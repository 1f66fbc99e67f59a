import type { KnownBatch, StagedBatch } from '../intake/types.js';
import { asJson, type Queryable } from '../postgres/database.js';

/** What became of one file or URL. It is kept in Postgres, so that a retry resumes after it and Temporal carries none of it. */
export interface InputOutcome {
  batches: (StagedBatch | KnownBatch)[];
  /** Why it could not be read at all. */
  refusal?: string;
  /** Says that it does not exist, in a run that may skip such inputs. */
  absence?: string;
  /** For a file in the inbox: its state when it was read. */
  inboxStamp?: string;
}

export interface RunInput {
  position: number;
  input: string;
  outcome: InputOutcome | null;
}

export function readRunInputs(database: Queryable, runId: string): Promise<RunInput[]> {
  return database.query<RunInput>(
    'select position, input, outcome from headrace.run_inputs where run_id = $1 order by position',
    [runId],
  );
}

export async function recordRunInputs(database: Queryable, runId: string, inputs: string[]): Promise<void> {
  await database.query(
    `insert into headrace.run_inputs (run_id, position, input)
     select $1, ordinality, input from unnest($2::text[]) with ordinality as inputs(input) on conflict do nothing`,
    [runId, inputs],
  );
}

/** The first outcome stands: an attempt that was given up on may still finish. */
export async function recordOutcome(
  database: Queryable,
  runId: string,
  position: number,
  outcome: InputOutcome,
): Promise<void> {
  await database.query(
    'update headrace.run_inputs set outcome = $3 where run_id = $1 and position = $2 and outcome is null',
    [runId, position, asJson(outcome)],
  );
}

/** The run's batches in order. Parts on different workers may have staged the same content: the first stands. */
export function batchesOf(inputs: RunInput[]): InputOutcome['batches'] {
  const seen = new Set<string>();
  return inputs
    .flatMap(({ outcome }) => outcome?.batches ?? [])
    .map((batch) => {
      if (batch.kind === 'known') return batch;
      const content = `${batch.source} ${batch.hash}`;
      if (seen.has(content)) return { kind: 'known', file: batch.file, hash: batch.hash };
      seen.add(content);
      return batch;
    });
}

export function stagedBatches(inputs: RunInput[]): StagedBatch[] {
  return batchesOf(inputs).filter((batch) => batch.kind === 'staged');
}
