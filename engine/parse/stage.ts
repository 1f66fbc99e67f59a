import type { SourcePlan } from '../definition/source.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import { plural } from '../platform/support/text.js';
import { heldMessage, isHeld, valueRejectsSql } from './account.js';
import { checkDuplicates, isFirstRejectSql } from './duplicates.js';
import { ERASED, ERASED_SQL, erasedRejectsSql, erasedRowsSql, type Erasure } from './erased-rows.js';
import { bronzeColumns } from './layout/headers.js';
import { unknownColumnWarnings } from './layout/match-source.js';
import { BatchFiles } from './parts.js';
import { canonicalMark } from './values/canonical-values.js';
import { readValues } from './values/read-values.js';
import type { Table } from './table.js';
import { loadRows, TOTAL_CAUSE } from './layout/totals.js';
import { IS_DELETED } from './values/typed-rows.js';
import type { ParseSettings, ReadSettings, StagedRows } from './types.js';

export interface StagingJob {
  /** The batch's name in messages. */
  file: string;
  source: SourcePlan;
  settings: ReadSettings;
  /** Its rows are changes in order: none is a duplicate, and no share of rejects holds the others back. */
  isLog: boolean;
  /** The source's erased keys. Their rows are counted, and not kept. */
  erasures: Erasure[];
}

/** Takes the rows with erased keys out of `files`, and gives their lines and those of the misshapen rows with such keys. */
async function removeErased(
  session: Session,
  files: BatchFiles,
  reading: ParseSettings,
  { source, erasures }: StagingJob,
  misshapen?: string,
): Promise<number[]> {
  if (erasures.length === 0) return [];
  const linesOf = async (query: string): Promise<number[]> =>
    (await session.all<{ line: number }>(query)).map(({ line }) => line);
  const lines = await linesOf(
    `select _line as line from (${erasedRowsSql(source, erasures, reading, files.relation)})`,
  );
  if (lines.length > 0) await files.removeLines(session, lines);
  return misshapen
    ? [...lines, ...(await linesOf(erasedRejectsSql(erasures, `(select line, raw from (${misshapen}))`)))]
    : lines;
}

async function writeRejects(
  session: Session,
  files: BatchFiles,
  queries: string[],
  locations?: string,
): Promise<string | undefined> {
  if (queries.length === 0) return undefined;
  const located = locations ? `join (select line, location from ${locations}) using (line)` : '';
  const { name, rows } = await files.write(
    session,
    'rejects',
    `from (${queries.join(' union all ')}) ${located} qualify ${isFirstRejectSql('line')} order by line`,
  );
  return rows > 0 ? name : undefined;
}

/** The bronze columns of a table's rows: those of its headers, then its envelope. */
export function stagedColumns(source: SourcePlan, { headers, envelope = [] }: Table): ParseSettings['columns'] {
  return [...bronzeColumns(source.columns, headers), ...envelope.map((column) => ({ header: column, column }))];
}

/**
 * Writes rows from any connector to `files` as text, tests their values, and sets aside those that are rejected. Storing
 * typed values too would speed silver, but slow ingest as much and make bronze a third larger.
 */
export async function stageRows(
  session: Session,
  table: Table,
  files: BatchFiles,
  job: StagingJob,
): Promise<StagedRows> {
  const { file, source, settings, isLog } = job;
  const columns = files.columns.slice(0, table.headers.length);
  const loaded = await loadRows(session, table, files);
  const batchRows = { session, file, relation: files.relation, rows: files.rows, locations: table.locations };
  const found = { columns, canonical: files.canonicalColumns.map(canonicalMark) };
  let values = await readValues(batchRows, source, found, table, settings);
  const { reading } = values;
  const erased = await removeErased(session, files, reading, job, loaded.misshapen);
  if (erased.length > 0) {
    batchRows.relation = files.relation;
    // The first warnings may quote those rows.
    values = await readValues(batchRows, source, found, { ...table, conventions: reading }, settings);
    values.warnings.push(`${file}: ${plural(erased.length, 'row')} had an erased key, and nothing of them was kept.`);
  }
  if (table.envelope?.includes(IS_DELETED)) reading.hasDeletions = true;
  const { isKeyUnique } = loaded;
  const duplicates = isLog || isKeyUnique ? { isKeyUnique } : await checkDuplicates(batchRows, source, reading);
  const warnings = [
    ...loaded.warnings,
    ...unknownColumnWarnings(file, source, columns),
    ...values.warnings,
    ...(duplicates.warning ? [duplicates.warning] : []),
  ];
  const rows = { read: files.rows, accepted: files.rows, quarantined: 0 };
  const staged = {
    reading,
    columns: files.columns.map(({ column }) => column),
    parts: files.parts,
    rows,
    warnings,
    marked: values.marked,
    isKeyUnique: duplicates.isKeyUnique,
  };

  const mayReject = source.checks.length > 0 || values.mayReject;
  const queries = [
    loaded.misshapen &&
      `select line, if(cause = '${TOTAL_CAUSE}', 'total', 'shape') as stage, cause, reason, raw from (${loaded.misshapen})
       where not list_contains([${erased.join(', ')}]::bigint[], line)`,
    erased.length > 0 && `select unnest([${erased.join(', ')}]::bigint[]) as line, ${ERASED_SQL}`,
    mayReject && (await valueRejectsSql(batchRows, source, reading)),
    duplicates.rejects,
  ].filter((query) => typeof query === 'string');
  const rejects = await writeRejects(session, files, queries, table.locations);
  if (!rejects) {
    if (rows.read === 0 && !table.mayBeEmpty) warnings.push(`${file} has a header but no rows.`);
    return staged;
  }
  // Duplicates, totals and erased rows say nothing of how the file was read, so they never hold it.
  const faulty = `(from ${files.read([rejects])} where stage not in ('duplicate', 'total', '${ERASED.stage}'))`;
  rows.read += await countRows(
    session,
    `${files.read([rejects])} where stage in ('shape', 'total', '${ERASED.stage}')`,
  );
  rows.quarantined = await countRows(session, files.read([rejects]));
  rows.accepted = rows.read - rows.quarantined;
  const unreadable = { ...rows, quarantined: await countRows(session, faulty) };
  const maxShare = settings.maxRejectedShare ?? source.maxRejectedShare;
  if (isLog || !isHeld(unreadable, maxShare)) return { ...staged, rejects };
  return { ...staged, rejects, held: await heldMessage(session, file, faulty, unreadable, maxShare) };
}
