import type { Plan } from '../definition/pipeline.js';
import type { TablePlan } from '../definition/table.js';
import { lakeTable } from '../lake/names.js';
import { readStoredStates } from '../lake/stored-tables.js';
import { inTransaction, type StepContext } from '../lake/step-context.js';
import { openTableWriter, shapedAs } from '../lake/table-writer.js';
import { materializationOf } from '../materializations/index.js';
import { readBack } from '../publishing/read-back.js';
import { readPublication } from '../store/publication.js';
import type { Store } from '../store/store.js';
import { HeadraceError } from '../support/errors.js';
import { compareRows, type Difference } from './compare.js';

/** How one copy of a table compares with what it should hold. */
export type Finding =
  { status: 'equal' } | ({ status: 'different' } & Difference) | { status: 'outdated' | 'skipped'; reason: string };

export interface TableVerdict {
  name: string;
  rows: number;
  /** The lake's table beside its query, run afresh on its inputs. */
  lake: Finding;
  /** The published table beside the lake's. */
  postgres?: Finding;
}

const findingOf = (difference: Difference | undefined): Finding =>
  difference ? { status: 'different', ...difference } : { status: 'equal' };

async function verifyTable(context: StepContext, table: TablePlan): Promise<TableVerdict> {
  const { store, plan, session } = context;
  const { name, columns, outsideRead } = table;
  const writer = await openTableWriter(context, table);
  const stored = lakeTable(plan.name, name);
  const recomputed = async (): Promise<string> =>
    shapedAs(table, await materializationOf(table).recompute(writer, table));
  const lake: Finding = outsideRead
    ? { status: 'skipped', reason: outsideRead }
    : findingOf(await compareRows(session, columns, await recomputed(), stored));
  const verdict = { name, rows: writer.state!.rows, lake };
  if (!table.publish) return verdict;

  const published = (await readPublication(store.database, plan.name))?.tables.find((entry) => entry.name === name);
  if (published?.version !== writer.state!.version)
    return { ...verdict, postgres: { status: 'outdated', reason: "the lake's newest rows are not published" } };
  const copies = await readBack(context, table, stored);
  if (!copies)
    return {
      ...verdict,
      postgres: { status: 'outdated', reason: 'the table, or one of its columns, was dropped or altered' },
    };
  return { ...verdict, postgres: findingOf(await compareRows(session, copies.columns, copies.expected, copies.found)) };
}

/**
 * Computes each table again from what it reads, and compares. If every table agrees with its inputs, all agree with the
 * sources, and a fault shows at the table that has it. Nothing is written.
 */
export async function verifyPipeline(store: Store, plan: Plan): Promise<TableVerdict[]> {
  const states = await readStoredStates(store, plan);
  if (!states) throw new HeadraceError(`${plan.name} has not been built yet. First: headrace run ${plan.name} FILE`);
  return store.lake.withSession(undefined, async (shared) => {
    const verdicts: TableVerdict[] = [];
    for (const table of plan.tables) {
      const state = states.tables[table.name];
      if (state?.fingerprint !== table.fingerprint) {
        verdicts.push({
          name: table.name,
          rows: state?.rows ?? 0,
          lake: { status: 'outdated', reason: 'no run has built it as it is now defined' },
        });
        continue;
      }

      const verdict = await shared.fork((session) =>
        inTransaction(session, () =>
          verifyTable({ store, plan, session, runId: '', log: () => {}, rebuilds: () => true }, table),
        ),
      );
      verdicts.push(verdict);
    }
    return verdicts;
  });
}

export const isFault = (finding: Finding | undefined): boolean =>
  finding?.status === 'different' || finding?.status === 'outdated';
