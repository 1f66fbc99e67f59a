import { SITUATION_DATE, sourceColumns } from '../../definition/compile-source.js';
import { namesOf, sourceOf } from '../../definition/lookup.js';
import { rowKeyOf, type SourcePlan } from '../../definition/source.js';
import type { GeneratedTable, PipelineGraph } from '../../definition/table-compiler.js';
import type { Column, TablePlan } from '../../definition/table.js';
import { keyFilterOf } from '../../lake/key-filter.js';
import { sourceWatermark } from '../../lake/state.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { withTableWriter, type TableWriter } from '../../lake/table-writer.js';
import { rowKeySql, versionsSince, versionsTable } from '../../bronze/version-log.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import { identifier } from '../../platform/support/sql.js';
import type { Materialization } from './materialization.js';

const VERSION_NUMBER = 'version_number';
export const PERIOD_COLUMNS: Column[] = [
  { name: 'valid_from', type: 'DATE' },
  { name: 'valid_to', type: 'DATE' },
  { name: VERSION_NUMBER, type: 'INTEGER' },
];

function compileHistory({ compilation, ...graph }: PipelineGraph, name: string): GeneratedTable<null> {
  const source = graph.source(name);
  const taken = namesOf(PERIOD_COLUMNS).find((column) => namesOf(source.columns).includes(column));
  if (taken) {
    throw compilation.errorAt(
      ['sources', name, 'history'],
      `the history has a column ${taken} of its own. Rename yours, and give "${taken}" as its alias.`,
    );
  }
  const columns = [...sourceColumns(source).filter((column) => column !== SITUATION_DATE), ...PERIOD_COLUMNS];
  return {
    description: `One row per version of a row of ${name}, with the logical dates on which it began and ended.`,
    settings: null,
    source: name,
    inputs: [],
    columns,
    key: [...rowKeyOf(source), VERSION_NUMBER],
    fingerprint: fingerprint([columns, source.fingerprint]),
  };
}

/** Each version lasts until the next one or the deletion. Windows run on narrow columns, and wide rows stream through. */
function periodsSql(source: SourcePlan, versions: string): string {
  const periods = `(
    select _id, _number, lead(situation_date) over in_order as valid_to, count(_digest) over in_order as ${VERSION_NUMBER}
    from ${versions} window in_order as (partition by _id order by _number))`;
  return `(select *, situation_date as valid_from ${source.key.length > 0 ? '' : `, ${rowKeySql(source)}`}
    from ${versions} join ${periods} using (_id, _number) where _digest is not null)`;
}

function isUpToDate({ base, states, table }: TableWriter): boolean {
  return base?.source?.versions?.revision === sourceWatermark(states.ledger, table.source!).versions!.revision;
}

function refresh(context: StepContext, table: TablePlan): Promise<Outcome> {
  const { plan, session } = context;
  const source = sourceOf(plan, table.source!);
  return withTableWriter(context, table, async (writer) => {
    if (isUpToDate(writer)) return writer.upToDate();
    const mark = sourceWatermark(writer.states.ledger, source.name);
    const seen = writer.base?.source?.versions;
    const log = versionsTable(plan.name, source.name);
    const changed = await versionsSince({ ...context, snapshot: writer.states.snapshot }, source, mark.versions!, seen);
    if (!changed || writer.base?.rows === 0) return writer.rebuild(periodsSql(source, log), { source: mark });
    await session.run(`
      create or replace temp table _changed_keys as select ${rowKeySql(source)} from ${changed};
      create or replace temp table _changed_versions as from ${log} semi join ${changed} using (_id)`);
    const keyFilter = await keyFilterOf(session, '_changed_keys', rowKeyOf(source));
    return writer.replace(periodsSql(source, '_changed_versions'), keyFilter, { source: mark });
  });
}

/** `<source>_history`: every version of a source's rows, read from its version log. */
export const history: Materialization<null> = {
  layer: 'derived',
  step: 'build',

  generate: ({ sources }) =>
    Object.entries(sources)
      .filter(([, source]) => source.history)
      .map(([name]) => [`${name}_history`, (graph) => Promise.resolve(compileHistory(graph, name))]),
  refresh,
  isUpToDate,
  explain: () => Promise.resolve('incremental by key'),
  recompute: ({ context: { plan } }, { source }) =>
    Promise.resolve(periodsSql(sourceOf(plan, source!), versionsTable(plan.name, source!))),
  query: ({ source }) =>
    `select * exclude (situation_date), situation_date as valid_from, 1 as ${VERSION_NUMBER} from ${identifier(source!)}`,
};
