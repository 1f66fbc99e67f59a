// Rewrites every stored plan as today's, with the defaults of formats 1 to 3 spelt out. Fingerprints stay as they are, so
// a schedule rebuilds nothing, and reads its files as before until its owner next runs the definition.
import { asJson, type Queryable } from '../database.js';

interface StoredSource {
  columns: { type: string; offset: string }[];
  read?: { encoding?: string };
}

interface StoredTable {
  /** What formats 1 and 2 had in the place of `kind` and `settings`. */
  recipe?: { kind: keyof typeof KINDS; source?: string; model?: string };
  settings?: { columns?: StoredSource['columns'] };
  kind?: string;
}

interface StoredPlan {
  sources: StoredSource[];
  tables: StoredTable[];
  dashboard?: { filters?: unknown[] };
}

const KINDS = { silver: 'silver', whole: 'whole', scoped: 'incremental', additive: 'sums', scores: 'scores' };

function upgradeColumn(column: StoredSource['columns'][number]): object {
  const isDate = column.type === 'date' || column.type === 'timestamp';
  return {
    ...column,
    onUnreadable: 'null',
    offset: column.offset === 'utc' ? 'assume-utc' : 'drop',
    ...(isDate && { epoch: 'auto', twoDigitYearsFrom: 1969 }),
    ...(['integer', 'number', 'decimal'].includes(column.type) && { unit: 'any' }),
  };
}

function upgradeSource(source: StoredSource, encoding: string | undefined): object {
  return {
    ...{ mode: 'upsert', history: false, duplicates: 'last', onMissingColumn: 'warn', onRevisedExport: 'warn' },
    ...source,
    columns: source.columns.map(upgradeColumn),
    ...(encoding && { read: { encoding, ...source.read } }),
  };
}

function upgradeTable({ recipe, ...table }: StoredTable): object {
  if (recipe) {
    const { kind, source, model, ...settings } = recipe;
    return { ...table, kind: KINDS[kind], source, model, settings };
  }
  const columns = table.kind === 'computed' ? table.settings?.columns : undefined;
  return columns ? { ...table, settings: { ...table.settings, columns: columns.map(upgradeColumn) } } : table;
}

/** Encodings were detected, and each run said what it found. A pipeline that met only one gets it declared. */
async function detectedEncodings(database: Queryable): Promise<Map<string, string>> {
  const rows = await database.query<{ pipeline: string; encoding: string }>(
    `select pipeline, min(lower(found[1])) as encoding
     from headrace.runs r join headrace.run_steps on run_id = r.id,
       regexp_matches(warnings::text, ' is not UTF-8 and was read as ([\\w-]+)', 'g') found
     group by pipeline having count(distinct lower(found[1])) = 1`,
  );
  return new Map(rows.map(({ pipeline, encoding }) => [pipeline, encoding]));
}

export default async function spellOutDefaults(database: Queryable): Promise<void> {
  const encodings = await detectedEncodings(database);
  // One at a time, since a plan holds its reference tables and its code.
  for (const { id, pipeline } of await database.query<{ id: string; pipeline: string }>(
    'select id, pipeline from headrace.plans',
  )) {
    const { plan } = (
      await database.query<{ plan: StoredPlan }>('select plan from headrace.plans where id = $1', [id])
    )[0]!;
    const upgraded = {
      // Format 1 had no automation, and a dashboard that nothing drew.
      ...{ watch: { show: [], quietSeconds: 0.3 }, schedules: [], alerts: [], staleAfterHours: {} },
      ...plan,
      dashboard: plan.dashboard?.filters ? plan.dashboard : { filters: [], panels: [] },
      sources: plan.sources.map((source) => upgradeSource(source, encodings.get(pipeline))),
      tables: plan.tables.map(upgradeTable),
    };
    await database.query('update headrace.plans set plan = $2 where id = $1', [id, asJson(upgraded)]);
  }
}
