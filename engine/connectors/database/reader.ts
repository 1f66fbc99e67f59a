import {
  DATABASE_URL_FORMS,
  databaseKindOf,
  isFileDatabase,
  type DatabaseDefinition,
} from '../../definition/connectors/database.js';
import { useOneThread, withMemorySession, type Session } from '../../duckdb/session.js';
import { fieldName } from '../../intake/table.js';
import { HeadraceError, messageOf } from '../../support/errors.js';
import { revealUrl } from '../../support/secrets.js';
import { parenthesised } from '../../support/sql.js';
import { maskFromNowOn, withoutPasswords } from '../../support/urls.js';
import type { CatalogColumn, ChangeMark, Dialect, ResultColumn } from './dialect.js';
import { duckdb } from './duckdb.js';
import { mysql } from './mysql.js';
import { postgres } from './postgres.js';
import { sqlite } from './sqlite.js';

const DIALECTS = { postgres, mysql, sqlite, duckdb };

/** Faults that may pass, so that the step is tried again. */
const OUTAGE =
  /connection refused|timeout expired|timed out|closed the connection|terminating connection|no connection to|starting up|shutting down|too many|conflict with recovery|could not (translate|receive|send)|can't connect|lost connection|gone away|database is locked|could not set lock|deadlock|no space left|^Out of Memory|interrupted/i;

/** Formatting through the time zone library would cost more than all the rest of a load. */
function textSql({ name, type }: ResultColumn): string {
  if (type !== 'TIMESTAMP WITH TIME ZONE') return `${name}::varchar`;
  return `if(isfinite(${name}), make_timestamp(epoch_us(${name}))::varchar, ${name}::varchar)`;
}

/** One read-only snapshot of a table or query. */
export class DatabaseReader {
  /** What follows `from` in the database's own SQL. */
  private readonly from: string;

  constructor(
    readonly session: Session,
    readonly dialect: Dialect,
    private readonly options: Pick<DatabaseDefinition, 'table' | 'query'>,
  ) {
    const { table, query = '' } = options;
    this.from = table
      ? table
          .split('.')
          .map((part) => dialect.quote(part))
          .join('.')
      : `${parenthesised(query.replace(/[;\s]+$/, ''))} as q`;
  }

  columns(): Promise<ResultColumn[]> {
    const nothing = this.dialect.relation(`select * from ${this.from} limit 0`);
    return this.session.all(`select column_name as name, column_type as type from (describe from ${nothing})`);
  }

  catalog(): Promise<CatalogColumn[]> {
    const [table = '', schema] = (this.options.table ?? '').split('.').reverse();
    return this.session.all(`from ${this.dialect.relation(this.dialect.catalogSql(table, schema))}`);
  }

  async changeMark(): Promise<ChangeMark | undefined> {
    return this.options.table ? this.dialect.changeMark?.(this.session, this.from) : undefined;
  }

  /**
   * A DuckDB query for `columns` as text, named `field_0` and so on. `rest` follows the table in the database's own SQL.
   * With `isOnlyRead`, no other rows are read from this snapshot.
   */
  async textRows(columns: ResultColumn[], { rest = '', isOnlyRead = false } = {}): Promise<string> {
    const { dialect, session } = this;
    const fields = columns.map((column, index) => `${dialect.exact(column)} as ${fieldName(index)}`);
    const select = `select ${fields.join(', ')} from ${this.from}`;
    const arriving = await session.all<ResultColumn>(
      `select column_name as name, column_type as type from (describe from ${dialect.relation(`${select} limit 0`)})`,
    );
    const texts = arriving.map((column) => `${textSql(column)} as ${column.name}`);
    const sql = `${select} ${rest}`;
    const rows = isOnlyRead && dialect.stream ? await dialect.stream(session, sql) : dialect.relation(sql);
    return `select ${texts.join(', ')} from ${rows}`;
  }
}

/**
 * Runs `work` on one snapshot. It has a DuckDB of its own, so that no other work can reach the connection or see its
 * password. `label` leads every error.
 */
export async function withDatabase<T>(
  label: string,
  options: DatabaseDefinition,
  signal: AbortSignal | undefined,
  work: (reader: DatabaseReader) => Promise<T>,
): Promise<T> {
  try {
    const url = revealUrl(options.url);
    const kind = databaseKindOf(url);
    if (!kind) throw new HeadraceError(`its url must be ${DATABASE_URL_FORMS}.`);
    if (!isFileDatabase(kind)) {
      maskFromNowOn(url);
      // The driver would take the rest of such a password for the host, and quote it.
      if (/@.*@|^\w+:\/\/[^@]*[/#][^?]*@/.test(url.split('?')[0]!))
        throw new HeadraceError('the password in its url has a character such as @ or /. Write those as %40 and %2F.');
    }
    return await withMemorySession(async (session) => {
      if (!isFileDatabase(kind)) await useOneThread(session);
      await DIALECTS[kind].open(session, url);
      return work(new DatabaseReader(session, DIALECTS[kind], options));
    }, signal);
  } catch (error) {
    signal?.throwIfAborted();
    // No cause is kept: the scanners quote the connection string.
    const message = withoutPasswords(messageOf(error));
    if (error instanceof HeadraceError) throw new HeadraceError(`${label}: ${message}`);
    const reason = (/(?:ERROR|FATAL): +(.*)/.exec(message)?.[1] ?? message.split('\n\nLINE')[0]!)
      .replace(/^[\w ]+ Error: /, '')
      .replace(/^Failed to [^"]*"[\s\S]*": /, '')
      .replace(/\s+/g, ' ')
      .replace(/[.\s]+$/, '');
    // eslint-disable-next-line preserve-caught-error
    if (OUTAGE.test(message)) throw new Error(`${label} cannot be read at the moment: ${reason}.`);
    throw new HeadraceError(
      `${label} cannot be read: ${reason}. Check the url, the ${options.table ? "table's name" : 'query'} and the user's rights.`,
    );
  }
}
