import type { DuckDBResult } from '@duckdb/node-api';
import { isUserSqlError, type Session } from '../platform/duckdb/session.js';
import { withStream } from '../platform/duckdb/stream.js';
import { findAll } from '../platform/duckdb/syntax-tree.js';
import type { Store } from './store/store.js';
import { HeadraceError, messageOf, UsageError } from '../platform/support/errors.js';
import { literal } from '../platform/support/sql.js';
import { exposeTrialTable, TRIAL_CATALOG, trialsFolder } from './trial-tables.js';
import { HIDDEN_LAKE } from './store/lake.js';
import { withLiveTables, type LiveTables } from './live-tables.js';
import type { TableRef } from './store/catalog.js';
import { namesOf } from '../definition/lookup.js';
import { suggestion } from '../platform/support/text.js';

/** Only queries can be serialised, so this tells them from other statements without binding or running anything. Gives its tree. */
async function requireOneQuery(session: Session, sql: string): Promise<unknown> {
  const { json } = await session.one<{ json: string }>('select json_serialize_sql($1::varchar) as json', [sql]);
  const tree = JSON.parse(json) as { error_type?: string; statements?: unknown[] };
  // A syntax error is left to the query itself, whose message shows the place.
  if (tree.error_type === 'parser') return [];
  if (!tree.statements) {
    throw new UsageError(
      'The lake is read-only here: give a SELECT, DESCRIBE, SHOW or SUMMARIZE query, or a PIVOT that lists its values.',
    );
  }
  if (tree.statements.length !== 1) throw new UsageError('Give exactly one query, such as: show all tables');
  return tree.statements;
}

/** A query with one of these may read tables that its syntax tree does not name. */
const READS_CATALOG = /\b(show|information_schema|query|query_table|(duckdb|pg|pragma|sqlite)_\w+)\b/i;

/** A view takes a moment to make, so only those that the query needs are. */
async function exposeNamed(live: LiveTables, sql: string, tree: unknown, moment?: string): Promise<void> {
  const named = findAll(tree, (node) => node.type === 'BASE_TABLE' && Boolean(node.schema_name)).map((node) => ({
    schema: node.schema_name!.toLowerCase(),
    name: node.table_name!.toLowerCase(),
    isTrial: node.catalog_name?.toLowerCase() === TRIAL_CATALOG,
  }));
  const isAmong = (tables: TableRef[], { schema, name }: TableRef): boolean =>
    tables.some((table) => table.schema === schema && table.name === name);

  const all = [...live.tables, ...live.others];
  const absent = named.find(
    (table) => !table.isTrial && !isAmong(live.tables, table) && all.some(({ schema }) => schema === table.schema),
  );
  if (absent) {
    const name = `${absent.schema}.${absent.name}`;
    const known = namesOf(all.filter(({ schema }) => schema === absent.schema)).sort();
    if (!isAmong(live.others, absent))
      throw new HeadraceError(`There is no table ${name}. ${suggestion(absent.name, known)}`);
    throw new HeadraceError(
      moment === undefined
        ? `${name} is not in the live version. To read what a run has built and not published, add --unpublished.`
        : `${name} was not live at that time, or that version has expired or been erased. Choose a later one.`,
    );
  }
  await live.expose(READS_CATALOG.test(sql) ? live.tables : live.tables.filter((table) => isAmong(named, table)));
}

export interface QueryOptions {
  /** Reads the versions that were live then. @default now */
  moment?: string;
  /** Reads the lake as it is, with the rows that have not passed their checks. */
  unpublished?: boolean;
}

/** Runs one read-only query of a user's on the live versions, and hands over its streaming result. */
export function queryLake<T>(
  store: Store,
  sql: string,
  consume: (result: DuckDBResult) => Promise<T>,
  { moment, unpublished }: QueryOptions = {},
): Promise<T> {
  const ask = async (session: Session, live?: LiveTables): Promise<T> => {
    const tree = await requireOneQuery(session, sql);
    const trials = findAll(tree, (node) => node.catalog_name?.toLowerCase() === TRIAL_CATALOG);
    try {
      if (live) await exposeNamed(live, sql, tree, moment);
      for (const { schema_name: pipeline = '', table_name: table = '' } of trials)
        await exposeTrialTable(store.trials, session, pipeline.toLowerCase(), table.toLowerCase());
      await session.run(
        `set allowed_directories = [${literal(store.settings.lake)}, ${literal(trialsFolder(store))}]; set enable_external_access = false`,
      );
      return await withStream(session, sql, consume);
    } catch (error) {
      if (messageOf(error).startsWith('Permission Error'))
        throw new UsageError('A query reads the lake only, not other files. Take them in with "headrace run".');
      if (!isUserSqlError(error)) throw error;
      const message = error.message.replace(/^Failed to extract statements: /, '').replace(`"${HIDDEN_LAKE}.`, '"');
      throw new HeadraceError(message, { cause: error });
    }
  };
  return unpublished ? store.lake.withReadOnlySession(ask) : withLiveTables(store, moment, ask);
}
