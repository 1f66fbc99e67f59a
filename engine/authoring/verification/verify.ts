import type { Plan } from '../../definition/pipeline.js';
import type { TablePlan } from '../../definition/table.js';
import { lakeTable, LEDGER } from '../../lake/names.js';
import { readStates } from '../../lake/state.js';
import { readStoredStates } from '../../lake/stored-tables.js';
import type { StepContext } from '../../lake/step-context.js';
import { inTransaction } from '../../lake/transaction.js';
import { evaluate } from '../../tables/materializations/evaluate.js';
import { readBack } from '../../publish/read-back.js';
import { readPublication } from '../../lake/store/publication.js';
import type { Store } from '../../lake/store/store.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { compareRows, EXACT } from './compare.js';
import { verifyDatabaseSource, type SourceVerdict } from './database-source.js';
import { findingOf, type Finding } from './finding.js';

export interface TableVerdict {
  name: string;
  rows: number;
  /** The lake's table beside its query, run afresh on its inputs. */
  lake: Finding;
  /** The published table beside the lake's. */
  postgres?: Finding;
}

async function verifyTable(context: StepContext, table: TablePlan): Promise<TableVerdict> {
  const { store, plan, session } = context;
  const { name, columns, outsideRead } = table;
  const states = await readStates(context, [name, ...table.inputs, ...(table.source ? [LEDGER] : [])]);
  const state = states.tables[name]!;
  const stored = lakeTable(plan.name, name);
  const lake: Finding = outsideRead
    ? { status: 'skipped', reason: outsideRead }
    : findingOf(await compareRows(session, columns, (await evaluate(table, { context, states })).rows, stored));
  const verdict = { name, rows: state.rows, lake };
  if (!table.publish) return verdict;

  const published = (await readPublication(store.database, plan.name))?.tables.find((entry) => entry.name === name);
  if (published?.version !== state.version)
    return { ...verdict, postgres: { status: 'outdated', reason: "the lake's newest rows are not published" } };
  const copies = await readBack(context, table, stored);
  if (!copies)
    return {
      ...verdict,
      postgres: { status: 'outdated', reason: 'the table, or one of its columns, was dropped or altered' },
    };
  const difference = await compareRows(session, copies.columns, copies.expected, copies.found, EXACT);
  return { ...verdict, postgres: findingOf(difference) };
}

/**
 * Computes each table again from what it reads, and compares. If every table agrees with its inputs, all agree with the
 * sources, and a fault shows at the table that has it. A source that mirrors a database is compared with that. Nothing is
 * written.
 */
export async function verifyPipeline(
  store: Store,
  plan: Plan,
  { skipDatabases = false } = {},
): Promise<{ sources: SourceVerdict[]; tables: TableVerdict[] }> {
  const states = await readStoredStates(store, plan);
  if (!states) throw new HeadraceError(`${plan.name} has not been built yet. First: headrace run ${plan.name} FILE`);
  return store.lake.withSession(undefined, async (shared) => {
    const aside = <T>(work: (context: StepContext) => Promise<T>): Promise<T> =>
      shared.fork((session) =>
        inTransaction(session, () => work({ store, plan, session, runId: '', log: () => {}, rebuilds: () => true })),
      );
    const sources: SourceVerdict[] = [];
    for (const source of plan.sources)
      if (source.database && !skipDatabases)
        sources.push(await aside((context) => verifyDatabaseSource(context, source)));

    const tables: TableVerdict[] = [];
    for (const table of plan.tables) {
      const state = states.tables[table.name];
      if (state?.fingerprint === table.fingerprint) {
        tables.push(await aside((context) => verifyTable(context, table)));
        continue;
      }
      tables.push({
        name: table.name,
        rows: state?.rows ?? 0,
        lake: { status: 'outdated', reason: 'no run has built it as it is now defined' },
      });
    }
    return { sources, tables };
  });
}
