import { namesOf, tableOf } from '../definition/lookup.js';
import { typedColumns } from '../definition/query.js';
import type { TablePlan } from '../definition/table.js';
import { countRows, type Session } from '../duckdb/session.js';
import { HeadraceError } from '../support/errors.js';
import { fingerprint } from '../support/fingerprint.js';
import { identifiers } from '../support/sql.js';
import { plural } from '../support/text.js';
import { changesSince, type Changes } from './changes.js';
import { placementsOf } from './layout.js';
import { changesTable, lakeTable, LEDGER } from './names.js';
import { within, type Scope } from './scope.js';
import { readStates, writeState, type States, type TableState } from './state.js';
import { exposeTables, writing, type Outcome, type StepContext } from './step-context.js';

/** What a materialization adds to a table's state. */
type Marks = Pick<TableState, 'source' | 'modelVersion' | 'checksum'>;

interface WriteOptions extends Marks {
  /** Refuses rows that repeat a key. It costs a pass, so ask only where a user's query makes the keys. */
  checkKey?: boolean;
}

/** A query's result with the table's columns and types. */
function shapedAs(table: TablePlan, relation: string): string {
  return `(select ${typedColumns(table.columns)} from ${relation})`;
}

/** The same for equal rows in any order. */
export async function checksumOf(session: Session, relation: string, columns: readonly string[]): Promise<string> {
  const sql = `select count(*) || ':' || coalesce(sum(hash(${identifiers(columns)})), 0) as checksum from ${relation}`;
  return (await session.one<{ checksum: string }>(sql)).checksum;
}

/** Writes one table inside a transaction, and moves its watermark in the same commit. */
export class TableWriter {
  readonly target: string;
  readonly state: TableState | undefined;

  constructor(
    readonly context: StepContext,
    readonly table: TablePlan,
    readonly states: States,
  ) {
    this.target = lakeTable(context.plan.name, table.name);
    this.state = states.tables[table.name];
  }

  /** The table's state, if its rows come from today's definition and can be built upon. */
  get base(): TableState | undefined {
    return this.state?.fingerprint === this.table.fingerprint ? this.state : undefined;
  }

  /** The inputs that have moved on since the table was last written. */
  get changedInputs(): string[] {
    return this.table.inputs.filter((input) => this.states.tables[input]?.version !== this.state?.inputs[input]);
  }

  /** What happened to an input since the table last read it, if its log reaches back that far. */
  inputChanges(input: string): Promise<Changes | undefined> {
    return changesSince(this.context, this.states, tableOf(this.context.plan, input), this.base?.inputs[input]);
  }

  upToDate(): Outcome {
    return { detail: 'up to date', rows: 0 };
  }

  /** Records that the inputs changed and the result did not, which spares everything downstream. */
  async keep(marks: Marks = {}): Promise<Outcome> {
    await this.save({ ...this.state!, ...marks });
    return { detail: 'unchanged', rows: 0 };
  }

  /** Replaces all rows, which stream through. */
  async rebuild(relation: string, { checkKey, ...marks }: WriteOptions = {}): Promise<Outcome> {
    const outcome = await this.refill(shapedAs(this.table, relation), marks);
    if (checkKey) await this.requireUniqueKey(this.target);
    return outcome;
  }

  /** Replaces all rows, unless they come out as they were. */
  async rebuildIfChanged(relation: string, { checkKey }: WriteOptions = {}): Promise<Outcome> {
    const { session } = this.context;
    await session.run(`create or replace temp table _result as from ${shapedAs(this.table, relation)}`);
    const checksum = await checksumOf(session, '_result', namesOf(this.table.columns));
    if (this.base?.checksum === checksum) return this.keep();
    if (checkKey) await this.requireUniqueKey('_result');
    return this.refill('_result', { checksum });
  }

  /** Replaces the rows in `scope` by those of `relation`, and logs both. */
  async replace(relation: string, scope: Scope, { checkKey, ...marks }: WriteOptions = {}): Promise<Outcome> {
    const { session, plan } = this.context;
    const state = this.state!;
    const version = state.version + 1;
    const log = changesTable(plan.name, this.table.name);
    await session.run(`create or replace temp table _added as from ${shapedAs(this.table, relation)}`);
    if (checkKey) await this.requireUniqueKey('_added');

    // Counting reads only the scope's columns; most batches replace nothing, and never touch the wide ones.
    const outgoing = within(this.target, scope);
    const removed = scope.size === 0 ? 0 : await countRows(session, outgoing);
    const added = await countRows(session, '_added');
    if (added + removed === 0) return this.keep(marks);

    const removals = removed > 0 ? `union all select ${version}, -1, * from ${outgoing}` : '';
    await session.run(`insert into ${log} select ${version}, 1, * from _added ${removals}`);
    if (removed > 0)
      await session.run(`delete from ${this.target} t using ${scope.relation} where ${scope.matches('t')}`);
    await session.run(`insert into ${this.target} from _added`);
    await this.save({ ...state, ...marks, version, rows: state.rows + added - removed });
    return { detail: `${plural(added, 'row')} in, ${plural(removed, 'row')} out`, rows: added };
  }

  private async refill(relation: string, marks: Marks): Promise<Outcome> {
    await this.empty();
    const rows = await this.context.session.run(`insert into ${this.target} from ${relation}`);
    const version = (this.state?.version ?? 0) + 1;
    await this.save({ rows, version, rebuiltAt: version, ...marks });
    return { detail: plural(rows, 'row'), rows };
  }

  private async empty(): Promise<void> {
    const { session, plan } = this.context;
    const placements = placementsOf(plan.name, this.table);
    for (const { schema, name, body } of placements) {
      const table = lakeTable(schema, name);
      const found = await session.all<{ name: string; type: string }>(
        `select column_name as name, column_type as type from (describe ${table}) where name not in ('_version', '_sign')`,
      );
      if (fingerprint(found) !== fingerprint(this.table.columns))
        await session.run(`drop table ${table}; create table ${table} ${body}`);
      else if (this.state) await session.run(`delete from ${table}`);
    }
  }

  private async requireUniqueKey(relation: string): Promise<void> {
    const { name, key, file } = this.table;
    if (key.length === 0) return;
    const [repeated] = await this.context.session.all(
      `select ${identifiers(key)} from ${relation} group by all having count(*) > 1 limit 1`,
    );
    if (!repeated) return;
    throw new HeadraceError(
      `${file} gives more than one row for the key ${JSON.stringify(repeated)}. Fix the query, or widen the key of ${name}.`,
    );
  }

  private save(state: Omit<TableState, 'fingerprint' | 'columns' | 'inputs'>): Promise<void> {
    const { name, columns, inputs } = this.table;
    const versions = Object.fromEntries(inputs.map((input) => [input, this.states.tables[input]?.version ?? 0]));
    return writeState(this.context, name, {
      ...state,
      fingerprint: this.table.fingerprint,
      columns,
      inputs: versions,
    });
  }
}

export function withTableWriter(
  context: StepContext,
  table: TablePlan,
  work: (writer: TableWriter) => Promise<Outcome>,
): Promise<Outcome> {
  return writing(context, table.name, async () => {
    const names = [table.name, ...table.inputs, ...(table.source ? [LEDGER] : [])];
    return work(new TableWriter(context, table, await readStates(context, names)));
  });
}

/** For a table that depends on other tables alone: unless it is up to date, runs `work` with its inputs in view. */
export function whenInputsChanged(
  context: StepContext,
  table: TablePlan,
  work: (writer: TableWriter) => Promise<Outcome>,
): Promise<Outcome> {
  return withTableWriter(context, table, async (writer) => {
    if (writer.base && writer.changedInputs.length === 0) return writer.upToDate();
    await exposeTables(context, table.inputs);
    return work(writer);
  });
}
