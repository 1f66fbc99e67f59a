// Old snapshots hold what earlier definitions built, so an erasure's reach is worked out from every stored plan.
import { isOfPerson } from '../../parse/erased-rows.js';
import type { Queryable } from '../../platform/postgres/database.js';
import type { RunRequest } from '../run.js';

/** Stands for every source that has declared `person`. */
const PEOPLE = ' people';

const EDGES = `
  with sources as (select s from headrace.plans, json_array_elements(plan -> 'sources') s where pipeline = $1),
    tables as (select t from headrace.plans, json_array_elements(plan -> 'tables') t where pipeline = $1)
  select t ->> 'source' as "from", t ->> 'name' as "to" from tables
  union select json_array_elements_text(t -> 'inputs'), t ->> 'name' from tables
  union select (t #>> '{upstream,pipeline}') || '.' || (t #>> '{upstream,table}'), t ->> 'name' from tables
  union select s ->> 'name', s ->> 'renamedFrom' from sources where s ->> 'renamedFrom' is not null
  union select s ->> 'renamedFrom', s ->> 'name' from sources
  union select '${PEOPLE}', s ->> 'name' from sources where s ->> 'person' is not null`;

function reachable(starts: string[], edges: { from: string | null; to: string }[]): Set<string> {
  const found = new Set(starts);
  for (const name of found) for (const { from, to } of edges) if (from === name) found.add(to);
  return found;
}

/** The pipeline's sources and tables, past and present, that may have held the erased rows. */
export async function erasedNames(
  database: Queryable,
  pipeline: string,
  { erase = [], erasedUpstream = [] }: RunRequest,
): Promise<Set<string>> {
  const starts = [...erase.map((erasure) => (isOfPerson(erasure) ? PEOPLE : erasure.source)), ...erasedUpstream];
  const found = reachable(starts, await database.query(EDGES, [pipeline]));
  for (const name of [PEOPLE, ...erasedUpstream]) found.delete(name);
  return found;
}

/** Each table that a pipeline has read from another. */
export function upstreamReads(database: Queryable): Promise<{ reader: string; pipeline: string; table: string }[]> {
  return database.query(
    `select distinct p.pipeline as reader, t #>> '{upstream,pipeline}' as pipeline, t #>> '{upstream,table}' as table
     from headrace.plans p, json_array_elements(plan -> 'tables') t where t #>> '{upstream,table}' is not null order by 1, 2, 3`,
  );
}

/** A pipeline, and those that have read it at any distance. */
export async function withReaders(database: Queryable, pipeline: string): Promise<string[]> {
  const edges = (await upstreamReads(database)).map((read) => ({ from: read.pipeline, to: read.reader }));
  return [...reachable([pipeline], edges)];
}
