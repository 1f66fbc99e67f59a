import { namesOf } from '../../definition/lookup.js';
import type { Row } from '../../platform/duckdb/values.js';
import type { StepContext } from '../../lake/step-context.js';
import { writing } from '../../lake/transaction.js';
import { asJson } from '../../platform/postgres/database.js';
import { literal } from '../../platform/support/sql.js';
import { formatCount, plural } from '../../platform/support/text.js';
import type { ComputedRow } from '../../definition/user-code/protocol.js';
import { Caller } from './caller.js';
import { misfitSql, resultsTable, type FunctionTable } from './results.js';

const FETCH_ROWS = 10_000;
/** Results are committed at whichever comes first. A crash repeats the calls since then. */
const SAVE_MS = 5000;
const SAVE_ROWS = 50_000;
/** Rows come in random order, so this many failures in a row are an outage or a bug rather than bad rows. */
const MAX_STREAK = 20;

interface Item {
  position: number;
  /** It was in quarantine already, so another failure is no news. */
  hasFailed: boolean;
  row: Row;
}

const textOf = (value: unknown): string | null =>
  value === null || value === undefined ? null : typeof value === 'string' ? value : JSON.stringify(value);

/**
 * Calls a table's function on the rows of the temporary table `_pending`, and commits the results. That table has the
 * given columns, `_raw`, `_hash`, `_has_failed`, and `_position` from 0.
 */
export class Computation {
  private readonly fetched: Item[] = [];
  private fetchedUpTo = 0;
  private unsaved: { position: number; result?: (string | null)[]; error?: string }[] = [];
  private savedAt = Date.now();
  private saved = 0;
  private streak = 0;
  /** The declared columns that no result has had so far. Undefined before the first result. */
  private absent: string[] | undefined;
  /** The session takes one statement at a time. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly context: StepContext,
    private readonly table: FunctionTable,
    private readonly total: number,
  ) {}

  /** Gives warnings. It stops early, without an error, if row after row fails. */
  async run(): Promise<{ warnings: string[]; isStopped: boolean }> {
    const { plan, session, log } = this.context;
    const { name, settings } = this.table;
    const stop = new AbortController();
    const cancel = (): void => stop.abort(session.signal.reason);
    session.signal.throwIfAborted();
    session.signal.addEventListener('abort', cancel);
    const lanes = Array.from(
      { length: Math.min(settings.concurrency, Math.ceil(this.total / settings.batchSize)) },
      async () => {
        const caller = new Caller({ plan, signal: stop.signal, log }, name, settings);
        await this.work(caller).catch((error: unknown) => stop.abort(error));
        await caller.stop();
      },
    );
    await Promise.all(lanes);
    session.signal.removeEventListener('abort', cancel);
    await this.inTurn(() => this.save());
    stop.signal.throwIfAborted();
    const warnings = (this.absent ?? []).map(
      (column) => `${name}: no result of its function has the column ${column}, so that is null.`,
    );
    return { warnings, isStopped: this.isStopped };
  }

  private get isStopped(): boolean {
    return this.streak >= MAX_STREAK && this.table.settings.maxRejectedShare < 1;
  }

  private async work(caller: Caller): Promise<void> {
    for (let items = await this.nextBatch(); items.length > 0; items = await this.nextBatch()) {
      for await (const outcomes of caller.compute(items)) {
        if (this.isStopped) return;
        for (const [item, outcome] of outcomes) this.note(item, outcome);
        if (Date.now() - this.savedAt > SAVE_MS || this.unsaved.length >= SAVE_ROWS)
          await this.inTurn(() => this.save());
      }
    }
  }

  private note({ position, hasFailed }: Item, outcome: ComputedRow): void {
    if ('error' in outcome) {
      if (!hasFailed) this.streak++;
      return void this.unsaved.push({ position, error: outcome.error });
    }
    const names = namesOf(this.table.settings.columns);
    const values = new Map(Object.entries(outcome.values));
    this.streak = 0;
    if (!outcome.isNull) this.absent = (this.absent ?? names).filter((name) => !values.has(name));
    this.unsaved.push({ position, result: names.map((name) => textOf(values.get(name))) });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => {});
    return result;
  }

  private nextBatch(): Promise<Item[]> {
    const { batchSize } = this.table.settings;
    return this.inTurn(async () => {
      if (this.fetched.length === 0 && this.fetchedUpTo < this.total) {
        const from = this.fetchedUpTo;
        this.fetchedUpTo += Math.ceil(FETCH_ROWS / batchSize) * batchSize;
        const rows = await this.context.session.all(
          `select * exclude (_raw, _hash) from _pending where _position >= ${from} and _position < ${this.fetchedUpTo}`,
        );
        for (const { _position, _has_failed, ...row } of rows)
          this.fetched.push({ position: Number(_position), hasFailed: _has_failed === true, row });
      }
      return this.isStopped ? [] : this.fetched.splice(0, batchSize);
    });
  }

  /** A value that its column cannot hold puts the row in quarantine. */
  private async save(): Promise<void> {
    const { context, table } = this;
    const { settings } = table;
    const results = this.unsaved.splice(0);
    this.savedAt = Date.now();
    if (results.length === 0) return;
    const shape = `[{"position": "bigint", "result": "varchar[]", "error": "varchar"}]`;
    await writing(context, table.name, () =>
      context.session.run(
        `insert into ${resultsTable(context.plan.name, table.name)}
         select ${literal(settings.version)}, _hash, ${literal(context.runId)}, if(_error is null, result, null), _error, if(_error is null, null, _raw)
         from (select *, coalesce(error, ${misfitSql(settings, 'result')}) as _error from (select unnest(from_json($1, '${shape}'), max_depth := 2)))
         join (select _position as position, _hash, _raw from _pending) using (position)`,
        [asJson(results)],
      ),
    );
    context.log(`computed ${formatCount((this.saved += results.length))} of ${plural(this.total, 'row')}`);
  }
}
