import { rm } from 'node:fs/promises';
import type { Plan } from '../../definition/pipeline.js';
import type { SourcePlan } from '../../definition/source.js';
import { countRows } from '../../platform/duckdb/session.js';
import {
  ERASED_SQL,
  erasedRejectsSql,
  erasedRowsSql,
  erasuresIn,
  erasuresOf,
  isMadeFor,
  isOfPerson,
  type Erasure,
} from '../../parse/erased-rows.js';
import { typedColumnsSql } from '../../parse/values/typed-rows.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { bronzeByParseSettings } from '../../bronze/bronze-rows.js';
import { amongBatches, readLedger } from '../../lake/ledger.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from '../../lake/names.js';
import { editLedger, sourceWatermark, type LedgerState } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { keepsVersions } from '../../bronze/version-log.js';
import { recordErasures } from '../../lake/store/erasures.js';
import { stagingFolder } from '../../lake/store/folders.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { scrubRecords } from './scrub-records.js';

export interface ErasedCounts {
  /** Rows of bronze, whatever the state of their batches. */
  rows: number;
  /** Rows that are only in quarantine, since they could not be divided into columns. */
  malformedRows: number;
}

/** The sources that `erasures` are about, each with those that apply to it. */
export function erasedSources(plan: Plan, erasures: Erasure[]): { source: SourcePlan; own: Erasure[] }[] {
  return plan.sources
    .map((source) => ({ source, own: erasuresOf(source, erasures) }))
    .filter(({ own }) => own.length > 0);
}

/**
 * Puts `_batch` and `_line` of the erased rows into the temporary table `_erased_lines`. Where an erasure goes by another
 * column than the key, that takes in every version of each key that ever matched, or an earlier one would come back.
 * Gives those `keys`.
 */
export async function findErasedRows(
  { session, plan }: Pick<StepContext, 'session' | 'plan'>,
  source: SourcePlan,
  erasures: Erasure[],
): Promise<ErasedCounts & { keys: Erasure[] }> {
  const entries = await readLedger(session, plan.name, `source = ${literal(source.name)}`);
  const groups = bronzeByParseSettings(plan.name, source.name, entries);
  const byOtherColumns = erasures.filter(({ hashes }) =>
    Object.keys(hashes).some((name) => !source.key.includes(name)),
  );
  let keys: Erasure[] = [];
  if (source.key.length > 0 && byOtherColumns.length > 0 && groups.length > 0) {
    const matching = groups.map(
      ({ reading, rows }) => `from (${typedColumnsSql(source, source.key, reading, rows)})
        semi join (${erasedRowsSql(source, byOtherColumns, reading, rows)}) using (_batch, _line)`,
    );
    const owner = { source: source.name, salt: erasures[0]!.salt };
    keys = await erasuresIn(session, `(${matching.join(' union all ')})`, source.key, owner);
  }
  const all = erasures.concat(keys);
  const malformed = `(select batch, line, raw from ${lakeTable(plan.name, QUARANTINE)}
    where ${amongBatches('batch', entries)} and stage = 'shape')`;
  const selects = [
    `select batch as _batch, line as _line, true as _is_malformed from (${erasedRejectsSql(all, malformed)})`,
    ...groups.map(({ reading, rows }) => `select *, false from (${erasedRowsSql(source, all, reading, rows)})`),
  ];
  await session.run(`create or replace temp table _erased_lines as ${selects.join(' union all ')}`);
  return {
    rows: await countRows(session, '_erased_lines where not _is_malformed'),
    malformedRows: await countRows(session, '_erased_lines where _is_malformed'),
    keys,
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

/** An erasure under the name that its source has now, since an edit may have gone live while it was queued. */
function underTodaysName(plan: Plan, erasure: Erasure): Erasure {
  const source = plan.sources.find((each) => isMadeFor(each, erasure));
  if (source && erasuresOf(source, [erasure]).length > 0) return { ...erasure, source: source.name };
  const what = isOfPerson(erasure) ? 'person' : Object.keys(erasure.hashes).join(', ');
  throw new HeadraceError(
    `${plan.name} no longer has ${erasure.source} with ${what}, so nothing was erased. Ask again.`,
  );
}

/**
 * Takes the rows out of bronze and quarantine, and their values out of alerts and logs. Files still hold the rows until
 * `purge`. The report commits with the change, so that a retry tells the same.
 */
export async function eraseRows(context: StepContext, asked: Erasure[]): Promise<Report> {
  const { store, plan, runId } = context;
  const erasures = asked.map((erasure) => underTodaysName(plan, erasure));
  // A stream stages its messages under the ledger's lease, so each is either turned away from now on, or found below.
  await recordErasures(store.database, plan.name, erasures, runId);
  return editLedger(
    context,
    async (ledger: LedgerState & { lastMerge?: unknown; lastErasure?: Report & { runId: string } }) => {
      if (ledger.lastErasure?.runId === runId) return ledger.lastErasure;
      const sources = erasedSources(plan, erasures);
      const counts = { rows: 0, malformedRows: 0 };
      let values: string[] = [];
      for (const { source, own } of sources) {
        const bronze = lakeTable(plan.name, bronzeName(source.name));
        const { rows, malformedRows, keys } = await findErasedRows(context, source, own);
        counts.rows += rows;
        counts.malformedRows += malformedRows;
        await recordErasures(store.database, plan.name, keys, runId);
        values = values.concat(await tellingValues(context, bronze));
        await removeRows(context, bronze);

        const mark = sourceWatermark(ledger, source.name);
        ledger.sources[source.name] = { ...mark, epoch: mark.epoch + 1 };
        // The merge that follows then writes the version log from scratch.
        if (mark.versions && keepsVersions(source)) mark.versions.fingerprint = null;
      }
      // Before the commit, since only the rows can tell what to look for.
      const alerts = await scrubRecords(
        store,
        plan.name,
        sources.flatMap(({ own }) => own),
        values,
      );
      await rm(stagingFolder(store.settings, `${plan.name}-stream`), { recursive: true, force: true });
      // Its warnings may quote the rows.
      delete ledger.lastMerge;
      return (ledger.lastErasure = { runId, ...counts, alerts });
    },
  );
}
