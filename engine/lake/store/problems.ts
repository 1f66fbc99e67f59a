// What runs have found wrong with a pipeline. A problem stays until a later run sees that its cause has gone.
import { asJson, type Queryable } from '../../platform/postgres/database.js';

interface Details {
  /** Named `table.check`. Its cause is the check's fingerprint. */
  'failing check': { blocks: boolean };
  /** Named by a file's origin, or by the source of another connector. Its cause is a hash of the content, or a date. */
  'unloaded input': { title: string; date: string; sources: string[]; heldBatches: number[]; rows: number | null };
  /** An optional source. Its cause is the date that it lacks, if it is read by date. */
  'stale source': Record<string, never>;
}

export type ProblemKind = keyof Details;

export type StoredProblem<Kind extends ProblemKind = ProblemKind> = {
  [Each in Kind]: {
    id: number;
    kind: Each;
    name: string;
    /** Tells it from others of its kind and name. */
    cause: string;
    detail: Details[Each];
    /** The last run that met it. */
    runId: string;
    since: string;
  };
}[Kind];

/** Oldest first. */
export function storedProblems<Kind extends ProblemKind = ProblemKind>(
  database: Queryable,
  pipeline: string,
  kind?: Kind,
): Promise<StoredProblem<Kind>[]> {
  return database.query(
    `select id, kind, name, cause, detail, run_id as "runId", since from headrace.problems
     where pipeline = $1 and kind = coalesce($2, kind) order by id`,
    [pipeline, kind],
  );
}

/** Gives its id, which a problem that is on record already keeps. */
export async function noteProblem<Kind extends ProblemKind>(
  database: Queryable,
  pipeline: string,
  { kind, name, cause, detail, runId }: Omit<StoredProblem<Kind>, 'id' | 'since'>,
): Promise<number> {
  const [problem] = await database.query<{ id: number }>(
    `insert into headrace.problems (pipeline, kind, name, cause, detail, run_id) values ($1, $2, $3, $4, $5, $6)
     on conflict (pipeline, kind, md5(name), cause) do update set detail = $5, run_id = $6 returning id`,
    [pipeline, kind, name, cause, asJson(detail), runId],
  );
  return problem!.id;
}

export async function clearProblems(database: Queryable, problems: { id: number }[]): Promise<void> {
  if (problems.length > 0)
    await database.query('delete from headrace.problems where id = any($1)', [problems.map(({ id }) => id)]);
}
