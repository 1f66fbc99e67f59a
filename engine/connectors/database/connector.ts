import type { DatabaseDefinition } from '../../definition/connectors/database.js';
import { namesOf } from '../../definition/lookup.js';
import { sqlTypeOf, type SourcePlan } from '../../definition/source.js';
import { countRows } from '../../duckdb/session.js';
import { erasuresOf, withoutErased } from '../../intake/erased-rows.js';
import { matchHeaders } from '../../intake/headers.js';
import { isPlainByType } from '../../intake/plain-values.js';
import { scratchPath } from '../../intake/spool.js';
import { fieldName, type Loaded, type PartWriter, type Table } from '../../intake/table.js';
import { IS_DELETED } from '../../intake/typed-rows.js';
import { readErasures } from '../../store/erasures.js';
import { HeadraceError } from '../../support/errors.js';
import { fingerprint } from '../../support/fingerprint.js';
import { fileLiteral, literal } from '../../support/sql.js';
import { formatCount, plural, suggestion } from '../../support/text.js';
import { withoutPasswords } from '../../support/urls.js';
import type { Pull, Pulled, Puller } from '../pull.js';
import { Comparison, type Snapshot } from './changes.js';
import type { ChangeMark, ResultColumn } from './dialect.js';
import { withDatabase, type DatabaseReader } from './reader.js';
import { sentRows } from './sent.js';

interface Position {
  /** What was read, and how. The rest says nothing once this has changed. */
  basis: string;
  mark?: ChangeMark;
  /** Without a cursor: of all rows. */
  checksum?: string;
}

type DatabasePull = Pull<DatabaseDefinition, Position>;

const nameOf = ({ table }: DatabaseDefinition, source: SourcePlan): string => table ?? `the query of ${source.name}`;

function reading<T>(
  { options, source, session }: DatabasePull,
  work: (reader: DatabaseReader) => Promise<T>,
): Promise<T> {
  return withDatabase(nameOf(options, source), options, session.signal, work);
}

/** The database's column for each declared one. */
async function matchColumns(reader: DatabaseReader, source: SourcePlan): Promise<Map<string, ResultColumn>> {
  const found = await reader.columns();
  const positions = matchHeaders(source.columns, namesOf(found));
  const absent = source.columns.find(({ name }) => !positions.has(name));
  if (!absent) return new Map(source.columns.map(({ name }) => [name, found[positions.get(name)!]!]));
  throw new HeadraceError(
    `it has no column ${absent.name}. ${suggestion(absent.name, namesOf(found))} Give the column its new name as an alias, or remove it from the source ${source.name}.`,
  );
}

async function snapshotOf({ source, options, scratch }: DatabasePull, reader: DatabaseReader): Promise<Snapshot> {
  const columns = await matchColumns(reader, source);
  return {
    async fetch(names, condition) {
      const path = scratchPath(scratch, 'parquet');
      const rows = await reader.textRows(
        names.map((name) => columns.get(name)!),
        { rest: condition && `where ${condition}`, isOnlyRead: !options.cursor },
      );
      await reader.session.run(
        `copy (${rows}) to ${literal(path)} (dictionary_size_limit 256, write_bloom_filter false)`,
      );
      return `read_parquet(${fileLiteral(path)}, hive_partitioning = false)`;
    },
    withCursor(from, values) {
      const { name, type } = columns.get(options.cursor!)!;
      const given = values.filter((value) => value !== null);
      // Only values that mean the same in every dialect are written into SQL.
      if (from === null || ![from, ...given].every((value) => /^[\w :.+-]*$/.test(value))) return undefined;
      const cursor = reader.dialect.quote(name);
      const value = (text: string): string =>
        literal(type === 'TIMESTAMP WITH TIME ZONE' && /\d$/.test(text) ? `${text}+00` : text);
      return [
        `${cursor} >= ${value(from)}`,
        ...(given.length > 0 ? [`${cursor} in (${given.map(value).join(', ')})`] : []),
        ...(given.length < values.length ? [`${cursor} is null`] : []),
      ].join(' or ');
    },
  };
}

function tableOf(source: SourcePlan, write: (parts: PartWriter) => Promise<Pick<Loaded, 'isKeyUnique'> | void>): Table {
  return {
    headers: namesOf(source.columns),
    separator: ',',
    conventions: { decimalMark: '.', dateOrder: source.dateOrder },
    load: (parts) => write(parts).then((found) => ({ ...found, warnings: [] })),
  };
}

const numbered = (rows: string): string => `select row_number() over () as _line, * from ${rows}`;

/** Whether the source's key covers the table's primary key, in columns whose different values stay different when read. */
async function hasKeyOfTable(
  { source, options }: DatabasePull,
  reader: DatabaseReader,
  columns: Map<string, ResultColumn>,
): Promise<boolean> {
  if (!options.table) return false;
  const exact = source.columns
    .filter((plan) => source.key.includes(plan.name) && isPlainByType(plan, columns.get(plan.name)!.type))
    .map(({ name }) => columns.get(name)!.name);
  const primary = (await reader.catalog()).filter(({ key_position: position }) => position !== null);
  return primary.length > 0 && primary.every(({ name }) => exact.includes(name));
}

/** The first load with a cursor. Its rows stream straight into bronze's files. */
function firstLoad(pull: DatabasePull, basis: string): Pulled<Position> {
  let mark: ChangeMark | undefined;
  const table = tableOf(pull.source, (parts) =>
    reading(pull, async (reader) => {
      const columns = await matchColumns(reader, pull.source);
      mark = await reader.changeMark();
      const isKeyUnique = await hasKeyOfTable(pull, reader, columns);
      const read = [...columns.values()];
      const rows = await reader.textRows(read, { isOnlyRead: true });
      await parts.addRows(
        reader.session,
        numbered(`(${rows})`),
        read.map(({ type }) => type),
      );
      return { isKeyUnique };
    }),
  );
  return { table, position: () => ({ basis, mark }) };
}

/** Every row, unless none has changed. */
async function wholeTable(
  pull: DatabasePull,
  snapshot: Snapshot,
  now: Position,
  last?: Position,
): Promise<Pulled<Position> | undefined> {
  const { session, source } = pull;
  const rows = await snapshot.fetch(namesOf(source.columns));
  const { checksum } = await session.one<{ checksum: string }>(
    `select count(*) || ' ' || coalesce(sum(hash(json_array(*columns(*)))), 0) as checksum from ${rows}`,
  );
  if (checksum === last?.checksum) return undefined;
  return {
    table: tableOf(source, (parts) => parts.addRows(session, numbered(rows))),
    position: () => ({ ...now, checksum }),
  };
}

/** Bronze never gets an erased key, so each comparison would find it missing, and send it to quarantine once more. */
async function withoutErasedKeys({ store, plan, source }: DatabasePull, rows: string): Promise<string> {
  const columns = new Map(
    source.columns.map((column, index) => [column.name, `try_cast(${fieldName(index)} as ${sqlTypeOf(column)})`]),
  );
  const erasures = erasuresOf(source, await readErasures(store.database, plan.name));
  return withoutErased(rows, erasures, (name) => columns.get(name)!);
}

/** The rows that are new or changed, and the keys that are gone. */
async function changedRows(
  pull: DatabasePull,
  reader: DatabaseReader,
  snapshot: Snapshot,
  now: Position,
  last?: Position,
): Promise<Pulled<Position> | undefined> {
  const { session, source, options, request } = pull;
  const cursor = source.columns.find(({ name }) => name === options.cursor)!;
  const comparison = new Comparison(session, source, cursor, await sentRows(pull, source), snapshot);
  const { stored, deleted } = await comparison.compareKeys();
  if (source.followsDeletions && deleted * 2 > stored && !request.allowDeletes) {
    throw new HeadraceError(
      `${formatCount(deleted)} of the ${plural(stored, 'row')} of ${source.name} are gone from it, so nothing was loaded. If that is right, run again with --allow-deletes.`,
    );
  }
  const since = now.mark && last?.mark && reader.dialect.changedSince?.(last.mark.horizon);
  const condition = last && (since ?? (await comparison.byCursor()));
  const changes = await withoutErasedKeys(pull, await comparison.changes(condition));
  // A batch without rows is still worth a commit if it spares the next run this comparison.
  if (last && !now.mark && (await countRows(session, changes)) === 0) return undefined;
  const table = tableOf(source, (parts) => parts.addRows(session, numbered(changes)));
  return { table: { ...table, envelope: [IS_DELETED] }, position: () => now };
}

export const databaseConnector: Puller<'database', Position> = {
  name: 'database',
  describe: (options, source) => ({
    file: nameOf(options, source),
    origin: `${withoutPasswords(options.url)} ${nameOf(options, source)}`,
  }),
  async pull(pull) {
    const { source, options, epoch, position, isFirst } = pull;
    const basis = fingerprint([options, source.fingerprint, epoch]);
    const last = position?.basis === basis ? position : undefined;
    if (options.cursor && isFirst) return firstLoad(pull, basis);
    return reading(pull, async (reader) => {
      const now = { basis, mark: await reader.changeMark() };
      // A column can be dropped or renamed without any row being written.
      const snapshot = await snapshotOf(pull, reader);
      if (now.mark && now.mark.checksum === last?.mark?.checksum) return undefined;
      if (!options.cursor) return wholeTable(pull, snapshot, now, last);
      return changedRows(pull, reader, snapshot, now, last);
    });
  },
};
