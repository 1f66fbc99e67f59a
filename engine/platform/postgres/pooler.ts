import type { Database, Queryable } from './database.js';

async function backendOf(connection: Queryable): Promise<number> {
  return (await connection.query<{ pid: number }>('select pg_backend_pid() as pid'))[0]!.pid;
}

/** Whether a pooler hands one client's server session to another between transactions, which would void our leases. */
export function isBehindTransactionPooler(database: Database): Promise<boolean> {
  return database.withConnection(async (first) => {
    const before = await backendOf(first);
    // While the second client holds a session, either it is the first one's, or the first may be given another.
    return database.transaction(
      async (second) => (await backendOf(second)) === before || (await backendOf(first)) !== before,
    );
  });
}
