import { namesOf } from '../definition/lookup.js';
import { currentFiles, type DataFile } from '../store/catalog.js';
import { plural } from '../support/text.js';
import { internalSchema, lakeTable, LEDGER, tablesWrittenWith } from './names.js';
import { pruneChanges } from './prune-changes.js';
import { fenceOutWriters } from './state.js';
import { writing, type Outcome, type StepContext } from './step-context.js';

const MIN_FILES = 4;
const SMALL_ROWS = 20_000;
const LARGE_ROWS = 1_000_000;

/**
 * The newest files, back to the first that is much larger than all after it together. So each row is rewritten only a
 * few times in its life, and history that has settled never again.
 */
function worthMerging(newestFirst: DataFile[]): DataFile[] {
  const tail: DataFile[] = [];
  let rows = 0;
  for (const file of newestFirst) {
    if (file.rows > Math.min(LARGE_ROWS, Math.max(SMALL_ROWS, 2 * rows))) break;
    tail.push(file);
    rows += file.rows;
  }
  return tail.length >= MIN_FILES ? tail : [];
}

/** An ordinary delete and insert behind the writers' own fence. DuckLake's compaction can revive rows beside an upsert. */
async function mergeFiles(
  { session }: StepContext,
  table: string,
  files: DataFile[],
  isWholeTable: boolean,
): Promise<void> {
  const newest = isWholeTable ? 'true' : `rowid >= ${files.at(-1)?.firstRowId ?? 0}`;
  await session.run(`
    create or replace temp table _merged as from ${table} where ${newest};
    delete from ${table} where ${newest};
    insert into ${table} from _merged;
    drop table _merged`);
}

/** Prunes a pipeline's change logs and merges its small files. No row changes, and other writers only wait their turn. */
export async function compactPipeline(context: StepContext): Promise<Outcome> {
  const { plan, store } = context;
  const internal = internalSchema(plan.name);
  const owners = [LEDGER, ...namesOf(plan.tables)];
  const tables = owners.flatMap((owner) => tablesWrittenWith(plan, owner).map((table) => ({ owner, ...table })));

  await pruneChanges(context);
  const files = await currentFiles(store.database, [plan.name, internal]);
  let merged = 0;
  for (const { owner, schema, name } of tables) {
    const own = files.filter(({ table }) => table === `${schema}.${name}`);
    const tail = worthMerging(own);
    if (tail.length === 0) continue;
    await writing(context, owner, async () => {
      await mergeFiles(context, lakeTable(schema, name), tail, tail.length === own.length);
      await fenceOutWriters(context, owner);
    });
    merged += tail.length;
  }
  return { detail: merged === 0 ? 'nothing to merge' : `merged ${plural(merged, 'small file')}`, rows: merged };
}
