import { livePlan } from '../../definition/stored-plans.js';
import type { Store } from '../../lake/store/store.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { groupBy } from '../../platform/support/collections.js';
import { UsageError } from '../../platform/support/errors.js';
import { createRun } from '../create-run.js';
import type { RunRequest } from '../run.js';
import { requestStart } from '../start-requests.js';
import { upstreamReads } from './reach.js';

const keyAfter = (runId: string): string => `erasure after ${runId}`;

/** Queues an erasure in each pipeline that has read one of `tables`. Gives those that cannot have one. */
export async function eraseInReaders(
  store: Store,
  { pipeline, runId, tables }: { pipeline: string; runId: string; tables: Set<string> },
  { date, erasedUpstream: passed = [] }: RunRequest,
): Promise<string[]> {
  const { database } = store;
  // Leaving out the tables that it has passed ends it where pipelines read each other.
  const reads = (await upstreamReads(database)).filter(
    (read) => read.pipeline === pipeline && tables.has(read.table) && !passed.includes(`${pipeline}.${read.table}`),
  );
  const unreached: string[] = [];
  for (const [reader, own] of groupBy(reads, (read) => read.reader)) {
    const plan = await livePlan(database, reader);
    const erasedUpstream = [...passed, ...own.map(({ table }) => `${pipeline}.${table}`)];
    const request = { trigger: 'erase', date, inputs: [], erase: [], erasedUpstream };
    if (!plan)
      unreached.push(`the pipeline ${reader}, which has never been published (drop it, or run it and erase again)`);
    else {
      await createRun(store, plan, request, keyAfter(runId)).then(
        (id) => requestStart(database, id),
        (error: unknown) => {
          if (!(error instanceof UsageError)) throw error;
          unreached.push(`the pipeline ${reader}, until its drop has ended`);
        },
      );
    }
  }
  return unreached;
}

/** The ids of the runs that an erasure has queued in the pipelines that read its own. */
export async function readerRunsOf(database: Queryable, runId: string): Promise<string[]> {
  const sql = 'select id from headrace.runs where idempotency_key = $1 order by position';
  return (await database.query<{ id: string }>(sql, [keyAfter(runId)])).map(({ id }) => id);
}
