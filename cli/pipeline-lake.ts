import { pipelineFolder } from '../engine/definition/discover.js';
import type { Session } from '../engine/platform/duckdb/session.js';
import { hasLedger } from '../engine/lake/layout.js';
import type { Queryable } from '../engine/platform/postgres/database.js';
import { print } from './output/terminal.js';
import { withStore } from './stack/use.js';

/** Reads a pipeline's ledger or quarantine, or says that it has neither yet. Its definition need not be at hand. */
export function readPipelineLake(
  pipeline: string,
  json: boolean | undefined,
  read: (session: Session, database: Queryable) => Promise<void>,
): Promise<void> {
  return withStore(async ({ database, lake }) => {
    if (await hasLedger(database, pipeline)) return lake.withReadOnlySession((session) => read(session, database));
    pipelineFolder(pipeline);
    print(json ? '[]' : `${pipeline} has taken no file yet.`);
  });
}
