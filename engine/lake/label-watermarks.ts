import type { Queryable } from '../platform/postgres/database.js';

/** The state of a model's table up to which newly labelled rows have been scored. */
export interface LabelWatermark {
  model: string;
  tableVersion: number;
  tableFingerprint: string;
  /** The lake snapshot with that state. It is kept from expiry, to compare with when the table has no change log. */
  snapshot: number;
}

export function readLabelWatermarks(database: Queryable, pipeline: string): Promise<LabelWatermark[]> {
  return database.query<LabelWatermark>(
    `select model, table_version as "tableVersion", table_fingerprint as "tableFingerprint", snapshot
     from headrace.label_watermarks where pipeline = $1`,
    [pipeline],
  );
}

/** Moves a watermark only if it is still at `from`. False means that another attempt has already moved it. */
export async function moveLabelWatermark(
  database: Queryable,
  pipeline: string,
  from: LabelWatermark | undefined,
  { model, tableVersion, tableFingerprint, snapshot }: LabelWatermark,
): Promise<boolean> {
  const moved = await database.query(
    `insert into headrace.label_watermarks as w values ($1, $2, $3, $4, $5)
     on conflict (pipeline, model) do update set table_version = $3, table_fingerprint = $4, snapshot = $5
     where w.snapshot = $6 returning 1`,
    [pipeline, model, tableVersion, tableFingerprint, snapshot, from?.snapshot],
  );
  return moved.length > 0;
}

/** Forgets the watermarks of models that a pipeline no longer has, so that their snapshots can expire. */
export async function dropOtherLabelWatermarks(database: Queryable, pipeline: string, models: string[]): Promise<void> {
  await database.query('delete from headrace.label_watermarks where pipeline = $1 and model <> all($2)', [
    pipeline,
    models,
  ]);
}
