import { withStream } from '../../engine/platform/duckdb/stream.js';
import { lakeTable, LEDGER } from '../../engine/lake/names.js';
import { withdrawalOf } from '../../engine/runs/withdrawal.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { printRows, type FormatOptions } from '../output/rows.js';
import { readPipelineLake } from '../pipeline-lake.js';
import { withStack } from '../stack/use.js';
import { livePlanOrFiles } from '../../engine/tables/load-plan.js';

export function batches(pipeline: string, options: FormatOptions): Promise<void> {
  const columns = 'batch, file, source, state, situation_date, rows_read, rows_accepted, rows_quarantined, run_id';
  // The table is wide enough without them.
  const details = options.json || options.csv ? ', connector, origin, part_of' : '';
  const sql = `select ${columns}${details} from ${lakeTable(pipeline, LEDGER)} order by position`;
  return readPipelineLake(pipeline, options.json, (session) =>
    withStream(session, sql, (result) => printRows(result, options)),
  );
}

export async function withdraw(pipeline: string, numbers: number[], { json }: { json?: boolean }): Promise<void> {
  await withStack(async (stack) => {
    const plan = await livePlanOrFiles(stack.store.database, pipeline);
    await reportRun(stack, await runToEnd(stack, plan, await withdrawalOf(stack.store, pipeline, numbers)), json);
  });
}
