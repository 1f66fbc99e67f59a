import { tableOf } from '../definition/lookup.js';
import { typedColumns } from '../definition/query.js';
import type { TablePlan } from '../definition/table.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import type { Row } from '../platform/duckdb/values.js';
import { HeadraceError } from '../platform/support/errors.js';
import { fileLiteral, identifier, identifiers, literal } from '../platform/support/sql.js';
import { formatCount, plural } from '../platform/support/text.js';
import { changesSince, logChanges, type Changes } from './changes.js';
import { emptyTable, storageOf } from './layout.js';
import { changesTable, lakeTable } from './names.js';
import { isWorthRewriting, replaceKeys, TINY_ROWS, type Size } from './replace-keys.js';
import { hashTotal, rowHash } from './row-hash.js';
import { keyFilterOf, outside, within, type KeyFilter } from './key-filter.js';
import { readAllStates, writeState, type States, type TableState } from './state.js';
import { transactionOf, writing } from './transaction.js';
import { UP_TO_DATE, type Outcome, type StepContext } from './step-context.js';
import { encodedColumns, isEncoded, storedAs } from './stored-types.js';

/** From this size, a change that is large beside its table is cheaper to take by a rewrite than through the change log. */
const BULK_ROWS = 250_000;

/** Copying so many costs less than one more scan through DuckLake. */
const FEW_ROWS = 50_000;
/** Reading so many more values costs less than a second scan. */
const FEW_VALUES = 1_000_000;
/** Logging a changed row and replacing it in Postgres costs about as much as writing so many rows afresh. */
const ROWS_PER_PUBLISHED_CHANGE = 5;

export const isBulk = (changedRows: number, storedRows: number): boolean =>
  storedRows === 0 || changedRows >= Math.max(BULK_ROWS, storedRows / 2);

/** What a materialization adds to a table's state. */
type Marks = Pick<TableState, 'source' | 'modelVersion' | 'modelRunId' | 'totals' | 'upstream' | 'checksum'>;

export interface WriteOptions extends Marks {
  /** Refuses rows that repeat a key. It costs a pass, so ask only where a user's query makes the keys. */
  checkKey?: boolean;
}

interface ReplaceOptions extends WriteOptions {
  /** Asked only of a table that is cheap to read whole. By default, every table keeps its change log. */
  needsLog?: () => Promise<boolean>;
}

/** A query's result with the table's columns and types. */
export function shapedAs(table: TablePlan, relation: string): string {
  return `(select ${typedColumns(table.columns)} from ${relation})`;
}

export async function repeatedKey(session: Session, rows: string, key: string[]): Promise<Row | undefined> {
  return (await session.all(`select ${identifiers(key)} from ${rows} group by all having count(*) > 1 limit 1`))[0];
}

export const repeatedKeyMessage = ({ name, file }: TablePlan, repeated: object): string =>
  `${file} gives more than one row for the key ${JSON.stringify(repeated)}. Fix the query, or give ${name} a wider key, or none with key: [].`;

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
    const { state, table, context } = this;
    // Once for each run: an attempt that timed out may go on later, when the table's readers have been built.
    const awaitsRebuild = context.rebuilds?.(table.name) && state?.rebuiltBy !== context.runId;
    return state?.fingerprint === table.fingerprint && !awaitsRebuild ? state : undefined;
  }

  /** The inputs that have moved on since the table was last written. */
  get changedInputs(): string[] {
    return this.table.inputs.filter((input) => this.states.tables[input]?.version !== this.state?.inputs[input]);
  }

  /** The number of rows in each input. */
  get inputSizes(): Record<string, number> {
    return Object.fromEntries(this.table.inputs.map((input) => [input, this.states.tables[input]?.rows ?? 0]));
  }

  /** What happened to an input since the table last read it, if its log reaches back that far. */
  inputChanges(input: string): Promise<Changes | undefined> {
    return changesSince(this.context, this.states, tableOf(this.context.plan, input), this.base?.inputs[input]);
  }

  upToDate(): Outcome {
    return { detail: UP_TO_DATE, rows: 0 };
  }

  /** Replaces all rows, which stream through. Those who read the table must then read all of it. */
  rebuild(relation: string, options: WriteOptions = {}): Promise<Outcome> {
    return this.refill(() => this.insert(shapedAs(this.table, relation)), options);
  }

  /** The same from Parquet files of `encodedColumns` in the table's folder, which become the lake's as they are. */
  rebuildFromFiles(addresses: string[], options: WriteOptions): Promise<Outcome> {
    const { session, plan } = this.context;
    const { schema, name } = storageOf(plan.name, this.table);
    return this.refill(async () => {
      await session.run(`call ducklake_add_data_files('lake', ${literal(name)}, [${addresses.map(fileLiteral).join(', ')}],
        schema => ${literal(schema)}, hive_partitioning => false)`);
      return countRows(session, this.storage);
    }, options);
  }

  private async refill(write: () => Promise<number>, { checkKey, ...marks }: WriteOptions): Promise<Outcome> {
    const { context, table, state } = this;
    await emptyTable(context, table, state !== undefined);
    const rows = await write();
    if (checkKey) await this.requireUniqueKey(this.target);
    const version = (state?.version ?? 0) + 1;
    this.save({ rows, version, rebuiltAt: version, rebuiltBy: context.runId, ...marks });
    return { detail: plural(rows, 'row'), rows };
  }

  /** Replaces all rows. It writes and logs only those that differ, unless writing them all costs less. */
  async replaceAll(relation: string, { needsLog, ...options }: ReplaceOptions = {}): Promise<Outcome> {
    if (!this.base?.rows) return this.base ? this.fillIfAny(relation, options) : this.rebuild(relation, options);
    const { checkKey, ...marks } = options;
    const { session, store } = this.context;
    await this.computeResult(relation, checkKey);
    const rows = await countRows(session, '_result');
    const size = Math.max(this.base.rows, rows);
    const isUnlogged = size < store.settings.fullRefreshRows && needsLog !== undefined && !(await needsLog());
    if (isUnlogged && size <= TINY_ROWS) return this.replaceUnlessSame(rows, marks);

    const stored = this.base.rows <= FEW_ROWS ? await this.readOnce(this.target) : this.target;
    const differing = await this.findDiffering(stored);
    if (isBulk(differing / 2, this.base.rows)) return this.rebuild('_result', marks);
    if (differing === 0) return this.keep(marks);
    if (isUnlogged && size <= differing * ROWS_PER_PUBLISHED_CHANGE) return this.replaceWhole(marks);
    return this.applyDiffering(stored, marks);
  }

  /** Replaces the rows in `keyFilter` by those of `relation`, which stay in `_result`. It writes and logs only those that differ. */
  async replace(
    relation: string,
    keyFilter: KeyFilter,
    { checkKey, needsLog, ...marks }: ReplaceOptions = {},
  ): Promise<Outcome> {
    const { session } = this.context;
    const { size } = this;
    const mayGoUnlogged = !this.table.publish && size.rows > TINY_ROWS && isWorthRewriting(size, keyFilter);
    if (mayGoUnlogged && needsLog && !(await needsLog())) {
      await this.computeResult(
        `(from ${shapedAs(this.table, relation)} union all from ${outside(this.target, keyFilter)})`,
        checkKey,
      );
      return this.replaceWhole(marks);
    }
    await this.computeResult(relation, checkKey);
    const outgoing = within(this.target, keyFilter);
    // Counting reads only the key filter's columns. Most batches replace nothing, and then never touch the others.
    const otherValues = size.rows * (size.columns - keyFilter.columns.length);
    const isWide = otherValues > FEW_VALUES;
    const counted = keyFilter.size === 0 || isWide ? outgoing : await this.readOnce(outgoing);
    let outcome: Outcome;
    if (keyFilter.size === 0 || (await countRows(session, counted)) === 0) {
      outcome = await this.apply('_result', undefined, marks);
    } else {
      const stored = isWide ? await this.readOnce(outgoing) : counted;
      await this.findDiffering(stored);
      outcome = await this.applyDiffering(stored, marks, keyFilter);
    }
    const { key } = this.table;
    if (checkKey && key.length > 0 && outcome.rows && !keyFilter.columns.every((name) => key.includes(name)))
      await this.requireUniqueKey(within(this.target, await keyFilterOf(session, '_result', key)));
    return outcome;
  }

  /** For a view. It logs nothing, so its checks take each version as a rebuild. Its rows are not counted. */
  recordView(): void {
    const version = (this.state?.version ?? 0) + 1;
    this.save({ rows: 0, version, rebuiltAt: version, rebuiltBy: this.context.runId });
  }

  private async replaceUnlessSame(rows: number, marks: Marks): Promise<Outcome> {
    const { session } = this.context;
    const checksumOf = async (relation: string): Promise<string> =>
      (await session.one<{ total: string }>(`select ${hashTotal(this.table.columns)} as total from ${relation}`)).total;
    const checksum = await checksumOf('_result');
    const isSame = rows === this.state!.rows && checksum === (this.state!.checksum ?? (await checksumOf(this.target)));
    return isSame ? this.keep({ ...marks, checksum }) : this.replaceWhole({ ...marks, checksum });
  }

  /** Writes `_result` with no log. Later tables of this commit read it from memory. */
  private async replaceWhole(marks: Marks): Promise<Outcome> {
    const { table } = this;
    const { session, plan } = this.context;
    const state = this.state!;
    const held = identifier(`_rows_${table.name}`);
    await session.run(`
      drop table if exists ${held};
      alter table _result rename to ${held};
      ${state.rebuiltAt < state.version ? `delete from ${changesTable(plan.name, table.name)};` : ''}
      delete from ${this.storage}`);
    transactionOf(session)!.heldRows.set(table.name, held);
    const rows = await this.insert(held);
    const version = state.version + 1;
    this.save({ ...state, checksum: undefined, ...marks, rows, version, rebuiltAt: version });
    return { detail: plural(rows, 'row'), rows };
  }

  private async fillIfAny(relation: string, { checkKey, ...marks }: WriteOptions): Promise<Outcome> {
    await this.computeResult(relation, checkKey);
    return (await countRows(this.context.session, '_result')) > 0 ? this.rebuild('_result', marks) : this.keep(marks);
  }

  private async computeResult(relation: string, checkKey = false): Promise<void> {
    await this.context.session.run(`create or replace temp table _result as from ${shapedAs(this.table, relation)}`);
    if (checkKey) await this.requireUniqueKey('_result');
  }

  /** Each scan of a lake table asks the catalog again, which costs more than copying a few rows. */
  private async readOnce(stored: string): Promise<string> {
    await this.context.session.run(`create or replace temp table _outgoing as from ${stored}`);
    return '_outgoing';
  }

  /** Keeps the hashes of the rows that `_result` and `stored` do not have equally often, and counts them. */
  private async findDiffering(stored: string): Promise<number> {
    const { session } = this.context;
    const hash = rowHash(this.table.columns);
    await session.run(`
      create or replace temp table _differing as
      select _hash from (select ${hash} as _hash, 1 as _sign from _result union all select ${hash}, -1 from ${stored})
      group by _hash having sum(_sign) <> 0`);
    return countRows(session, '_differing');
  }

  private async applyDiffering(stored: string, marks: Marks, keyFilter?: KeyFilter): Promise<Outcome> {
    const differing = (relation: string): string =>
      `select t.* from ${relation} t semi join _differing on _hash = ${rowHash(this.table.columns, 't')}`;
    await this.context.session.run(`
      create or replace temp table _added as ${differing('_result')};
      create or replace temp table _removed as ${differing(stored)}`);
    return this.apply('_added', '_removed', marks, keyFilter);
  }

  private async apply(
    incoming: string,
    outgoing: string | undefined,
    marks: Marks,
    keyFilter?: KeyFilter,
  ): Promise<Outcome> {
    const { context, table } = this;
    const { session } = context;
    const state = this.state!;
    const added = await countRows(session, incoming);
    const removed = outgoing ? await countRows(session, outgoing) : 0;
    if (added + removed === 0) return this.keep(marks);

    const version = state.version + 1;
    const entries = (sign: number, rows: string): string =>
      `select ${version}::bigint as _version, ${sign} as _sign, ${encodedColumns(table.columns)} from ${rows}`;
    await logChanges(
      context,
      table.name,
      version,
      `${entries(1, incoming)} ${removed > 0 ? `union all ${entries(-1, outgoing!)}` : ''}`,
    );
    await (removed > 0 ? this.swap(outgoing!, incoming, keyFilter) : this.insert(incoming));
    this.save({ ...state, ...marks, version, checksum: undefined, rows: state.rows + added - removed });
    return { detail: `${plural(added, 'row')} added, ${formatCount(removed)} removed`, rows: added };
  }

  /** Records that the inputs changed and the result did not, which spares everything downstream. */
  keep(marks: Marks): Outcome {
    this.save({ ...this.state!, ...marks });
    return { detail: 'unchanged', rows: 0 };
  }

  private get size(): Size {
    return { rows: this.state!.rows, columns: this.table.columns.length };
  }

  private get storage(): string {
    const { schema, name } = storageOf(this.context.plan.name, this.table);
    return lakeTable(schema, name);
  }

  private insert(relation: string): Promise<number> {
    return this.context.session.run(
      `insert into ${this.storage} select ${encodedColumns(this.table.columns)} from ${relation}`,
    );
  }

  /** Replaces `rows` by key if it can, and otherwise every copy of each. `keyFilter` holds them all, and spares reading other files. */
  private async swap(rows: string, incoming: string, keyFilter?: KeyFilter): Promise<unknown> {
    const { session } = this.context;
    const { columns, key } = this.table;
    const areStoredAsIs = (names: readonly string[]): boolean =>
      names.length > 0 && !columns.some((column) => names.includes(column.name) && isEncoded(column));
    if (areStoredAsIs(key)) {
      const target = { relation: this.storage, ...this.size };
      return replaceKeys(
        session,
        target,
        await keyFilterOf(session, rows, key),
        `select ${encodedColumns(columns)} from ${incoming}`,
      );
    }
    const stored = storedAs(columns);
    const hashes = `(select distinct ${rowHash(stored)} as _hash from (select ${encodedColumns(columns)} from ${rows}))`;
    const [relation, inFilter] =
      keyFilter && areStoredAsIs(keyFilter.columns) ? [`${keyFilter.relation},`, keyFilter.matches('t')] : ['', 'true'];
    await session.run(
      `delete from ${this.storage} t using ${relation} ${hashes} where ${inFilter} and _hash = ${rowHash(stored, 't')}`,
    );
    return this.insert(incoming);
  }

  private async requireUniqueKey(relation: string): Promise<void> {
    const { key } = this.table;
    if (key.length === 0) return;
    const repeated = await repeatedKey(this.context.session, relation, key);
    if (repeated) throw new HeadraceError(repeatedKeyMessage(this.table, repeated));
  }

  private save(state: Omit<TableState, 'fingerprint' | 'columns' | 'inputs'>): void {
    const { name, columns, inputs } = this.table;
    const versions = Object.fromEntries(inputs.map((input) => [input, this.states.tables[input]?.version ?? 0]));
    writeState(this.context, name, {
      ...state,
      fingerprint: this.table.fingerprint,
      columns,
      inputs: versions,
    });
  }
}

/** For the transaction that the context's session is in. */
export async function openTableWriter(context: StepContext, table: TablePlan): Promise<TableWriter> {
  return new TableWriter(context, table, await readAllStates(context));
}

export function withTableWriter(
  context: StepContext,
  table: TablePlan,
  work: (writer: TableWriter) => Promise<Outcome>,
): Promise<Outcome> {
  return writing(context, table.name, async () => work(await openTableWriter(context, table)));
}
