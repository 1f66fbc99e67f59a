import type { DatabaseDefinition } from '../../definition/connectors/database.js';
import { namesOf } from '../../definition/lookup.js';
import { sqlTypeOf, type SourcePlan } from '../../definition/source.js';
import { isCanonicalByType } from '../../parse/values/canonical-values.js';
import { countRows } from '../../platform/duckdb/session.js';
import { erasuresOf, withoutErased } from '../../parse/erased-rows.js';
import { fieldName, type Loaded, type PartWriter, type Table } from '../../parse/table.js';
import { IS_DELETED } from '../../parse/values/typed-rows.js';
import { readErasures } from '../../lake/store/erasures.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import { formatCount, plural } from '../../platform/support/text.js';
import { withoutPasswords } from '../../platform/support/urls.js';
import type { Pull, Pulled, Puller } from '../pull.js';
import { Comparison, type Snapshot } from './changes.js';
import type { ChangeWatermark } from './dialect.js';
import { checksumSql } from './digest.js';
import { withDatabase, type DatabaseReader } from './reader.js';
import { sentRows } from './sent.js';
import { conventionsOf, matchColumns, nameOf } from './source-columns.js';

interface Position {
  /** The definition that read the rows. The rest says nothing once this has changed. */
  basis: string;
  /** The table's columns, and the structure in its mark. Once this has changed, any row may have. */
  shape: string;
  mark?: ChangeWatermark;
  /** Without a cursor: of all rows. */
  checksum?: string;
}

type DatabasePull = Pull<DatabaseDefinition, Position>;

const basisOf = ({ options, source, epoch }: DatabasePull): string => fingerprint([options, source.fingerprint, epoch]);

/** Runs `work` on one snapshot of the database, with the position that it stands for. */
function reading<T>(pull: DatabasePull, work: (snapshot: Snapshot, now: Position) => Promise<T>): Promise<T> {
  const { options, source, session, scratch } = pull;
  return withDatabase(nameOf(options, source), options, session.signal, async (reader) => {
    const found = await reader.columns();
    const columns = matchColumns(source, found);
    const mark = await reader.changeWatermark();
    return work(
      { reader, columns, scratch },
      { basis: basisOf(pull), shape: fingerprint([found, mark?.structure]), mark },
    );
  });
}

function tableOf(source: SourcePlan, write: (parts: PartWriter) => Promise<Pick<Loaded, 'isKeyUnique'> | void>): Table {
  return {
    headers: namesOf(source.columns),
    separator: ',',
    conventions: conventionsOf(source),
    load: (parts) => write(parts).then((found) => ({ ...found, warnings: [] })),
  };
}

const numbered = (rows: string): string => `select row_number() over () as _line, * from ${rows}`;

async function primaryKeyOf(reader: DatabaseReader): Promise<string[]> {
  return reader.isNamed
    ? namesOf((await reader.catalog()).filter(({ key_position: position }) => position !== null))
    : [];
}

/** The first load with a cursor. Its rows stream straight into bronze's files. */
function firstLoad(pull: DatabasePull): Pulled<Position> {
  const { source } = pull;
  let position: Position;
  const table = tableOf(source, (parts) =>
    reading(pull, async ({ reader, columns }, now) => {
      position = now;
      const primary = await primaryKeyOf(reader);
      const { rows, types } = await reader.textRows(columns, { isOnlyRead: true });
      await parts.addRows(reader.session, numbered(`(${rows})`), types);
      // The key is unique if it covers the primary key, in columns whose different values stay different when read.
      const exact = source.columns.flatMap((plan, at) =>
        source.key.includes(plan.name) && isCanonicalByType(plan, types[at]!) ? columns[at]!.name : [],
      );
      return { isKeyUnique: primary.length > 0 && primary.every((name) => exact.includes(name)) };
    }),
  );
  return { table, position: () => position };
}

/** Every row, unless none has changed. */
async function wholeTable(
  { session, source }: DatabasePull,
  { reader, columns, scratch }: Snapshot,
  now: Position,
  last?: Position,
): Promise<Pulled<Position> | undefined> {
  const rows = await reader.fetch(scratch, columns, { isOnlyRead: true });
  const fields = columns.map((_, index) => fieldName(index));
  const { checksum } = await session.one<{ checksum: string }>(checksumSql(rows, fields));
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

/** The rows that are new or changed, and the keys that are gone. Without `last`, every row is compared. */
async function changedRows(
  pull: DatabasePull,
  snapshot: Snapshot,
  now: Position,
  last?: Position,
): Promise<Pulled<Position> | undefined> {
  const { session, source, options, request } = pull;
  const comparison = new Comparison(session, source, await sentRows(pull, source), snapshot, {
    written: now.mark && last?.mark && snapshot.reader.dialect.changedSince?.(last.mark, now.mark),
    trustsCursor: options.trustCursor === true && last !== undefined && !now.mark,
  });
  const { stored, deleted } = await comparison.compareKeys();
  if (source.followsDeletions && deleted * 2 > stored && !request.allowDeletes) {
    throw new HeadraceError(
      `${formatCount(deleted)} of the ${plural(stored, 'row')} of ${source.name} are gone from it, so nothing was loaded. If that is right, run again with --allow-deletes.`,
    );
  }
  const changes = await withoutErasedKeys(pull, await comparison.changes());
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
    const { options, position, isFirst } = pull;
    if (options.cursor && isFirst) return firstLoad(pull);
    return reading(pull, async (snapshot, now) => {
      const last = position?.basis === now.basis ? position : undefined;
      const alike = last?.shape === now.shape ? last : undefined;
      if (now.mark && now.mark.checksum === alike?.mark?.checksum) return undefined;
      return options.cursor ? changedRows(pull, snapshot, now, alike) : wholeTable(pull, snapshot, now, last);
    });
  },
};
