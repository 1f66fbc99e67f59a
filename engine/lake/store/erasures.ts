import type { Erasure } from '../../parse/erased-rows.js';
import { asJson, type Queryable } from '../../platform/postgres/database.js';

/** A pipeline's salt, which is made on first use. */
export async function erasureSalt(database: Queryable, pipeline: string): Promise<string> {
  const [row] = await database.query<{ salt: string }>(
    `insert into headrace.erasure_salts (pipeline) values ($1)
     on conflict (pipeline) do update set pipeline = $1 returning salt`,
    [pipeline],
  );
  return row!.salt;
}

export async function recordErasures(
  database: Queryable,
  pipeline: string,
  erasures: Erasure[],
  runId: string,
): Promise<void> {
  await database.query(
    `insert into headrace.erasures (pipeline, source, hashes, run_id)
     select $1, source, hashes, $3 from jsonb_to_recordset($2) as (source text, hashes jsonb) on conflict do nothing`,
    [pipeline, asJson(erasures), runId],
  );
}

export function readErasures(database: Queryable, pipeline: string): Promise<Erasure[]> {
  return database.query<Erasure>(
    'select source, salt, hashes from headrace.erasures join headrace.erasure_salts using (pipeline) where pipeline = $1',
    [pipeline],
  );
}
