import type { SourcePlan } from '../definition/source.js';
import { countRows, type Session } from '../duckdb/session.js';
import { heldMessage, isHeld, valueRejectsSql } from './account.js';
import { checkDuplicates } from './duplicates.js';
import { bronzeColumns } from './headers.js';
import { unknownColumnWarnings } from './match-source.js';
import { BatchFiles } from './parts.js';
import { readValues } from './read-values.js';
import type { Table } from './table.js';
import { loadRows, TOTAL_CAUSE } from './totals.js';
import { IS_DELETED } from './typed-rows.js';
import type { Reading, ReadSettings, StagedRows } from './types.js';

export interface StagingJob {
  /** The batch's name in messages. */
  file: string;
  source: SourcePlan;
  settings: ReadSettings;
  /** Its rows are changes in order: none is a duplicate, and no share of rejects holds the others back. */
  isLog: boolean;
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
    `from (${queries.join(' union all ')}) ${located} order by line`,
  );
  return rows > 0 ? name : undefined;
}

/** The bronze columns of a table's rows: those of its headers, then its envelope. */
export function stagedColumns(source: SourcePlan, { headers, envelope = [] }: Table): Reading['columns'] {
  return [...bronzeColumns(source.columns, headers), ...envelope.map((column) => ({ header: column, column }))];
}

/** Writes rows from any connector to `files` as text, tests their values, and sets aside those that are rejected. */
export async function stageRows(
  session: Session,
  table: Table,
  files: BatchFiles,
  { file, source, settings, isLog }: StagingJob,
): Promise<StagedRows> {
  const columns = files.columns.slice(0, table.headers.length);
  const loaded = await loadRows(session, table, files);
  const batchRows = { session, file, relation: files.relation, locations: table.locations };
  const { reading, ...values } = await readValues(batchRows, source, columns, table, settings);
  if (table.envelope?.includes(IS_DELETED)) reading.hasDeletions = true;
  const duplicates = isLog ? {} : await checkDuplicates(batchRows, source, reading);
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
    isKeyUnique: duplicates.isKeyUnique,
  };

  const mayReject = source.checks.length > 0 || values.mayReject;
  const queries = [
    loaded.misshapen &&
      `select line, if(cause = '${TOTAL_CAUSE}', 'total', 'shape') as stage, cause, reason, raw from (${loaded.misshapen})`,
    mayReject && (await valueRejectsSql(batchRows, source, reading)),
    duplicates.rejects,
  ].filter((query) => typeof query === 'string');
  const rejects = await writeRejects(session, files, queries, table.locations);
  if (!rejects) {
    if (rows.read === 0 && !table.mayBeEmpty) warnings.push(`${file} has a header but no rows.`);
    return staged;
  }
  // Duplicates and totals say nothing of how the file was read, so they never hold it.
  const faulty = `(from ${files.read([rejects])} where stage not in ('duplicate', 'total'))`;
  rows.read += await countRows(session, `${files.read([rejects])} where stage in ('shape', 'total')`);
  rows.quarantined = await countRows(session, files.read([rejects]));
  rows.accepted = rows.read - rows.quarantined;
  const unreadable = { ...rows, quarantined: await countRows(session, faulty) };
  const maxShare = settings.maxRejectedShare ?? source.maxRejectedShare;
  if (isLog || !isHeld(unreadable, maxShare)) return { ...staged, rejects };
  return { ...staged, rejects, held: await heldMessage(session, file, faulty, unreadable, maxShare) };
}
