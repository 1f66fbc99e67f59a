import { Compilation } from '../definition/compilation.js';
import { SITUATION_DATE, sourceColumns } from '../definition/compile-source.js';
import { namesOf, sourceOf } from '../definition/lookup.js';
import { columnDeclarations } from '../definition/query.js';
import type { SourcePlan } from '../definition/source.js';
import type { TableDraft, TableShape } from '../definition/table-compiler.js';
import type { TablePlan } from '../definition/table.js';
import { typedRows } from '../lake/bronze-rows.js';
import { entriesAfter, type LedgerEntry } from '../lake/ledger.js';
import { scopeOf } from '../lake/scope.js';
import { sourceMark } from '../lake/state.js';
import { expose, exposeTables, type Outcome, type StepContext } from '../lake/step-context.js';
import { checksumOf, withTableWriter, type TableWriter } from '../lake/table-writer.js';
import { HeadraceError } from '../support/errors.js';
import { identifiers, literal, parenthesised, sameValues } from '../support/sql.js';
import type { Materialization } from './materialization.js';

/** From this size, a batch that is large beside its table is cheaper to take by a rebuild than through the change log. */
const BULK_ROWS = 250_000;

/**
 * Exposes, under the source's name, the rows of `entries` that win their key: by date, then batch, then line. For a
 * rebuild, winners are chosen on narrow columns, and wide rows only stream through. `_winners` has their keys and dates.
 */
async function exposeWinners(
  { context, target, states }: TableWriter,
  source: SourcePlan,
  entries: LedgerEntry[],
  isUpsert: boolean,
): Promise<void> {
  const { session } = context;
  const columns = sourceColumns(source);
  const key = identifiers(source.key);
  const provenance = '_batch, _line';
  if (entries.length === 0) {
    await session.run(`create or replace temp table _winners (${columnDeclarations(columns)})`);
    return expose(session, source.name, '_winners');
  }

  const rows = await typedRows({ ...context, snapshot: states.snapshot }, source, entries);
  const kept = isUpsert ? identifiers(namesOf(columns)) : `${key}, situation_date`;
  const positions = entries.map(({ batch, position }) => `{_batch: ${batch}, _position: ${position}}`);
  const earliest = entries.map((entry) => entry.situation_date).sort()[0]!;
  // A new batch is later than all in silver, so only an earlier date can lose to a row there.
  const backfilled = `
    union all select ${provenance} from _arrived a semi join (from ${target} where situation_date > date ${literal(earliest)}) t
    on ${sameValues(source.key, 'a', 't')} and t.situation_date > a.situation_date`;
  await session.run(`
    create or replace temp table _arrived as
    select ${kept}, ${provenance}, _cause is null as _is_accepted from ${rows};

    create or replace temp table _losers as
    with repeated as (select ${key} from _arrived group by all having count(*) > 1),
    positions as (select unnest([${positions.join(', ')}], recursive := true))
    select ${provenance} from _arrived a semi join repeated r on ${sameValues(source.key, 'a', 'r')} join positions using (_batch)
    where _is_accepted
    qualify row_number() over (partition by ${key} order by situation_date desc, _position desc, _line desc) > 1
    union all select ${provenance} from _arrived where not _is_accepted
    ${isUpsert ? backfilled : ''};

    create or replace temp view _winners as from _arrived anti join _losers using (${provenance})`);
  const winners = isUpsert ? '_winners' : `${rows} anti join _losers using (${provenance})`;
  await expose(session, source.name, `(select ${identifiers(namesOf(columns))} from ${winners})`);
}

/** Nothing may vanish or multiply between a source and its silver table. */
async function requireSameRows({ context: { session }, table }: TableWriter, result: string): Promise<void> {
  const identity = [...table.key, 'situation_date'];
  const [given, got] = [await checksumOf(session, '_winners', identity), await checksumOf(session, result, identity)];
  if (given === got) return;
  throw new HeadraceError(
    `${table.file} must give one row for each source row, with ${identity.join(', ')} unchanged: it was given ${parseInt(given)} rows and gave ${parseInt(got)}. ` +
      'To reject rows, add a check to the source; to filter, join or group, add a table that reads this one.',
  );
}

/** Upserts the batches that silver has not seen, or rebuilds it from bronze when it cannot be built upon. */
function cleanSilver(context: StepContext, table: TablePlan<{ sql: string }>): Promise<Outcome> {
  const { plan, session } = context;
  const source = sourceOf(plan, table.source!);

  return withTableWriter(context, table, async (writer) => {
    const mark = sourceMark(writer.states.ledger, source.name);
    const seen =
      writer.base?.source?.epoch === mark.epoch && writer.changedInputs.length === 0 ? writer.base.source : undefined;
    if (seen?.position === mark.position) return writer.upToDate();
    await exposeTables(context, table.inputs);

    const batchesAfter = (position: number): Promise<LedgerEntry[]> =>
      entriesAfter({ ...context, snapshot: writer.states.snapshot }, position, `source = ${literal(source.name)}`);
    const pending = seen ? await batchesAfter(seen.position) : [];
    const pendingRows = pending.reduce((sum, entry) => sum + entry.rows_accepted, 0);
    const storedRows = writer.base?.rows ?? 0;
    const isUpsert = seen !== undefined && storedRows > 0 && pendingRows < Math.max(BULK_ROWS, storedRows / 2);

    await exposeWinners(writer, source, isUpsert ? pending : await batchesAfter(0), isUpsert);
    const query = parenthesised(table.settings.sql);
    const outcome = await (isUpsert
      ? writer.replace(query, await scopeOf(session, '_winners', table.key), { source: mark })
      : writer.rebuild(query, { source: mark }));
    await requireSameRows(writer, isUpsert ? '_added' : writer.target);
    return outcome;
  });
}

function compile(compilation: Compilation, draft: TableDraft): TableShape<{ sql: string }> | undefined {
  const { name, definition, query, columns } = draft;
  const [source, second] = draft.sources;
  if (!source) return undefined;
  if (second) throw query.file.errorAt([second.name], 'a table may read one source only. Join their silver tables.');
  if (definition.incremental || (definition.key && definition.key.join() !== source.key.join())) {
    throw compilation.errorAt(
      ['tables', name],
      `it is upserted by the key of ${source.name}: remove key and incremental.`,
    );
  }
  const kept = sourceColumns(source).filter((column) => column === SITUATION_DATE || source.key.includes(column.name));
  const lost = kept.find(
    (needed) => !columns.some((column) => column.name === needed.name && column.type === needed.type),
  );
  if (lost) throw query.file.errorAt(['select'], `a table that reads a source must select its ${lost.name} unchanged.`);
  return { settings: { sql: query.sql }, key: source.key, source: source.name };
}

/** A table that reads a source: one row for each of the source's current rows. */
export const silver: Materialization<{ sql: string }> = {
  label: 'silver',
  layer: 'silver',
  step: 'clean',
  hasChangeLog: true,
  compile: async (compilation, draft) => compile(compilation, draft),
  refresh: cleanSilver,
  query: ({ settings }) => settings.sql,
};
