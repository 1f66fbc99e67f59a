// Loaded into a real worker through NODE_OPTIONS. When the file in FREEZE_TRIGGER names a lake table, the worker stops
// itself (SIGSTOP) just before it commits a transaction that wrote that table. When it is woken, it sends that commit
// and writes DuckDB's answer to FREEZE_OUTCOME.
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const { FREEZE_TRIGGER, FREEZE_OUTCOME } = process.env;

function report(outcome) {
  writeFileSync(`${FREEZE_OUTCOME}.new`, outcome);
  renameSync(`${FREEZE_OUTCOME}.new`, FREEZE_OUTCOME);
}

if (process.argv[1]?.endsWith('supervised.js')) {
  // The worker has its own copy of DuckDB's client, so it is the native part below that is wrapped.
  const require = createRequire(import.meta.url);
  const native = require('@duckdb/node-bindings');
  const wrapped = Object.fromEntries(Object.getOwnPropertyNames(native).map((name) => [name, native[name]]));
  require.cache[require.resolve('@duckdb/node-bindings')].exports = wrapped;
  const writers = new WeakSet();
  let committing;

  wrapped.interrupt = (connection) => connection === committing || native.interrupt(connection);
  wrapped.query = (connection, sql) => {
    const table = existsSync(FREEZE_TRIGGER) && readFileSync(FREEZE_TRIGGER, 'utf8');
    if (table && new RegExp(`insert into \\S+"${table}"`).test(sql)) {
      rmSync(FREEZE_TRIGGER);
      writers.add(connection);
    }
    if (sql !== 'commit' || !writers.delete(connection)) return native.query(connection, sql);

    // A woken worker soon learns that its attempt has timed out, and cancels it. The dangerous case is the commit that
    // gets out first, so here the cancellation always loses that race.
    committing = connection;
    report('frozen');
    process.kill(process.pid, 'SIGSTOP');
    const commit = native.query(connection, sql);
    commit.then(
      () => report('committed'),
      (error) => report(`refused: ${error.message}`),
    );
    return commit;
  };
}
