import { rm } from 'node:fs/promises';
import { sourceOf } from '../../definition/lookup.js';
import { countRows } from '../../platform/duckdb/session.js';
import { ERASED_SQL, erasedRejectsSql, erasedRowsSql, type Erasure } from '../../parse/erased-rows.js';
import { bronzeByParseSettings } from '../../bronze/bronze-rows.js';
import { amongBatches, readLedger } from '../../lake/ledger.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from '../../lake/names.js';
import { editLedger, sourceWatermark, type LedgerState } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { keepsVersions } from '../../bronze/version-log.js';
import { recordErasure } from '../../lake/store/erasures.js';
import { stagingFolder } from '../../lake/store/folders.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { scrubRecords } from './scrub-records.js';

export interface ErasedCounts {
  /** Rows of bronze, whatever the state of their batches. */
  rows: number;
  /** Rows that are only in quarantine, since they could not be divided into columns. */
  malformedRows: number;
}

/** Puts `_batch` and `_line` of the rows with an erased key into the temporary table `_erased_lines`. */
export async function findErasedRows(
  { session, plan }: Pick<StepContext, 'session' | 'plan'>,
  erasure: Erasure,
): Promise<ErasedCounts> {
  const source = sourceOf(plan, erasure.source);
  const entries = await readLedger(session, plan.name, `source = ${literal(source.name)}`);
  const malformed = `(select batch, line, raw from ${lakeTable(plan.name, QUARANTINE)}
    where ${amongBatches('batch', entries)} and stage = 'shape')`;
  const selects = [
    `select batch as _batch, line as _line, true as _is_malformed from (${erasedRejectsSql([erasure], malformed)})`,
    ...bronzeByParseSettings(plan.name, source.name, entries).map(
      ({ reading, rows }) => `select *, false from (${erasedRowsSql(source, [erasure], reading, rows)})`,
    ),
  ];
  await session.run(`create or replace temp table _erased_lines as ${selects.join(' union all ')}`);
  return {
    rows: await countRows(session, '_erased_lines where not _is_malformed'),
    malformedRows: await countRows(session, '_erased_lines where _is_malformed'),
  };
}

/** The texts that only the erased rows have in their column. Short numbers and dates would also match other messages. */
async function tellingValues({ session }: StepContext, bronze: string): Promise<string[]> {
  await session.run(
    `create or replace temp table _erased_rows as from ${bronze} semi join _erased_lines using (_batch, _line)`,
  );
  const columns = await session.all<{ name: string }>(
    `select column_name as name from (describe _erased_rows) where column_type = 'VARCHAR' and not starts_with(name, '_')`,
  );
  const values = new Set<string>();
  for (const column of columns.map(({ name }) => identifier(name))) {
    const found = await session.all<{ text: string }>(
      `select distinct trim(${column}) as text from _erased_rows
       anti join (select ${column} from ${bronze} anti join _erased_lines using (_batch, _line)) using (${column})
       where length(text) >= 3 and regexp_matches(text, '\\pL|\\d{5}|\\d{3}\\D\\d{3}')`,
    );
    for (const { text } of found) values.add(text);
  }
  return [...values];
}

async function removeRows({ session, plan }: StepContext, bronze: string): Promise<void> {
  const [quarantine, ledger] = [lakeTable(plan.name, QUARANTINE), lakeTable(plan.name, LEDGER)];
  await session.run(`
    delete from ${bronze} t using _erased_lines e where t._batch = e._batch and t._line = e._line;
    delete from ${quarantine} using _erased_lines where batch = _batch and line = _line;
    insert into ${quarantine} select batch, file, _line, ${ERASED_SQL} from _erased_lines join ${ledger} on batch = _batch;
    update ${ledger} set rows_quarantined = counts.n, rows_accepted = rows_read - counts.n
    from (select batch as id, count(*) as n from ${quarantine} where batch in (select _batch from _erased_lines) group by 1) counts
    where batch = counts.id`);
}

type Report = ErasedCounts & { alerts: number };

/**
 * Takes a key's rows out of bronze and quarantine, and its values out of alerts and run logs. Files still hold the rows
 * until `purge`. The report commits with the change, so that a retry tells the same.
 */
export async function eraseRows(context: StepContext, erasure: Erasure): Promise<Report> {
  const { store, plan, runId } = context;
  // A stream stages its messages under the ledger's lease, so each is either turned away from now on, or found below.
  await recordErasure(store.database, plan.name, erasure, runId);
  return editLedger(
    context,
    async (ledger: LedgerState & { lastMerge?: unknown; lastErasure?: Report & { runId: string } }) => {
      if (ledger.lastErasure?.runId === runId) return ledger.lastErasure;
      const bronze = lakeTable(plan.name, bronzeName(erasure.source));
      const counts = await findErasedRows(context, erasure);
      // Before the commit, since only the rows can tell what to look for.
      const alerts = await scrubRecords(store.database, plan.name, erasure, await tellingValues(context, bronze));
      await removeRows(context, bronze);
      await rm(stagingFolder(store.settings, `${plan.name}-stream`), { recursive: true, force: true });

      const mark = sourceWatermark(ledger, erasure.source);
      ledger.sources[erasure.source] = { ...mark, epoch: mark.epoch + 1 };
      // The merge that follows then writes the version log from scratch.
      if (mark.versions && keepsVersions(sourceOf(plan, erasure.source))) mark.versions.fingerprint = null;
      // Its warnings may quote the rows.
      delete ledger.lastMerge;
      return (ledger.lastErasure = { runId, ...counts, alerts });
    },
  );
}
