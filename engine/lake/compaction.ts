import { namesOf } from '../definition/lookup.js';
import { currentFiles, type DataFile, type TableRef } from './store/catalog.js';
import { messageOf } from '../platform/support/errors.js';
import { plural } from '../platform/support/text.js';
import { encodedName, lakeTable, LEDGER, tablesWrittenWith, totalsName } from './names.js';
import { pruneChanges } from './prune-changes.js';
import type { Outcome, StepContext } from './step-context.js';
import { writing } from './transaction.js';

const MIN_FILES = 4;
/** A run waits for more, since its user is waiting too. */
const MIN_FILES_IN_RUN = 6;
const SMALL_ROWS = 20_000;
const LARGE_ROWS = 1_000_000;

/**
 * The newest files, back to the first that is much larger than all after it together. So each row is rewritten only a
 * few times in its life, and history that has settled never again.
 */
function worthMerging(newestFirst: DataFile[], minFiles: number): DataFile[] {
  const tail: DataFile[] = [];
  let rows = 0;
  for (const file of newestFirst) {
    if (file.rows > Math.min(LARGE_ROWS, Math.max(SMALL_ROWS, 2 * rows))) break;
    tail.push(file);
    rows += file.rows;
  }
  return tail.length >= minFiles ? tail : [];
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

/** Merges the small files of the lake tables that `tablesOf` gives for each of `owners`, and counts them. */
async function compact(
  context: StepContext,
  owners: string[],
  tablesOf: (owner: string) => TableRef[],
  minFiles: number,
): Promise<number> {
  const files = await currentFiles(context.store.database, owners.flatMap(tablesOf));
  let merged = 0;
  for (const owner of owners) {
    for (const { schema, name } of tablesOf(owner)) {
      const own = files.filter(({ table }) => table === `${schema}.${name}`);
      const tail = worthMerging(own, minFiles);
      if (tail.length === 0) continue;
      await writing(context, owner, () =>
        mergeFiles(context, lakeTable(schema, name), tail, tail.length === own.length),
      );
      merged += tail.length;
    }
  }
  return merged;
}

/** Prunes a pipeline's change logs and merges its small files. No row changes, and other writers only wait their turn. */
export async function compactPipeline(context: StepContext): Promise<Outcome> {
  const { plan } = context;
  await pruneChanges(context);
  const owners = [LEDGER, ...namesOf(plan.tables)];
  const merged = await compact(context, owners, (owner) => tablesWrittenWith(plan, owner), MIN_FILES);
  return { detail: merged === 0 ? 'nothing to merge' : `merged ${plural(merged, 'small file')}`, rows: merged };
}

/**
 * For the stage that has just written `owners`: merges the files that every later run would have to open. A stack that is
 * started for one run at a time never gets to maintenance. Logs and bronze are read only from their end, and can wait.
 */
export async function compactAfterWrite(context: StepContext, owners: string[]): Promise<void> {
  const scannedOf = (owner: string): TableRef[] =>
    tablesWrittenWith(context.plan, owner).filter(({ name }) =>
      [owner, encodedName(owner), totalsName(owner)].includes(name),
    );
  await compact(context, owners, scannedOf, MIN_FILES_IN_RUN).catch((error: unknown) => {
    context.session.signal.throwIfAborted();
    // The step's own work is committed, and a retry would lose its counts.
    context.log(`small files were left unmerged: ${messageOf(error)}`);
  });
}
