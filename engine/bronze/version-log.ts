import { declaredColumns, SITUATION_DATE } from '../definition/compile-source.js';
import { columnDeclarations } from '../definition/query.js';
import { isReadFromBronze, ROW_ID, type SourcePlan } from '../definition/source.js';

import { internalSchema, lakeTable, versionsName } from '../lake/names.js';
import { recentRows, type SnapshotReader } from '../lake/recent-rows.js';
import type { VersionLogWatermark } from '../lake/state.js';
import { decodedColumns, storedAs } from '../lake/stored-types.js';

// A source's version log has one row for each time that one of its rows appeared, changed or was deleted. It is derived
// from bronze and written with the ledger. Beside the typed columns and `situation_date`, it has:
//   _id        a digest of the key; `row_id` for a source without one
//   _number    counts an id's versions from 1. 0 marks an id whose versions were all withdrawn
//   _digest    of the values; null for a deletion, which has only the key
//   _text      a digest of the text that the values were read from, or null; see sources/row-texts.ts
//   _group     a digest of the `replaceBy` columns
//   _revision  see `VersionLogWatermark`

/** A plain upsert source does without: its current rows are simply the newest in bronze. */
export function keepsVersions(source: SourcePlan): boolean {
  return source.history || !isReadFromBronze(source);
}

export const versionsTable = (pipeline: string, source: string): string =>
  lakeTable(internalSchema(pipeline), versionsName(source));

export function versionColumns(source: SourcePlan): string {
  return `_revision bigint, _id uuid, _number bigint, _digest uuid, _text uuid, _group uuid, _batch bigint, _line bigint,
    ${columnDeclarations(storedAs([SITUATION_DATE, ...declaredColumns(source)]))}`;
}

/** Of `versions`, the newest of each id, unless that is a deletion. Only narrow columns are grouped; wide ones stream through. */
export function currentVersions(versions: string): string {
  const newest = `(select _id, max(_number) as _newest from ${versions} group by _id having count(*) > 1)`;
  return `(select * exclude (_newest) from ${versions} left join ${newest} using (_id)
    where _digest is not null and coalesce(_number = _newest, true))`;
}

/** A select list for the columns that identify a source's rows in the tables that read it. */
export function rowKeySql(source: SourcePlan): string {
  const key = declaredColumns(source).filter(({ name }) => source.key.includes(name));
  return key.length > 0 ? decodedColumns(key) : `_id as ${ROW_ID}`;
}

/** The versions written after `seen`. Undefined if the log has been written from scratch since. */
export async function versionsSince(
  reader: SnapshotReader,
  source: SourcePlan,
  now: VersionLogWatermark,
  seen: VersionLogWatermark | undefined,
): Promise<string | undefined> {
  if (!seen || seen.revision < now.resetAt) return undefined;
  const log = { schema: internalSchema(reader.plan.name), name: versionsName(source.name) };
  return `(from ${await recentRows(reader, log, '_revision', seen.revision)} where _revision > ${seen.revision})`;
}
