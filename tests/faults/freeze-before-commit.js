// Loaded into a real worker through NODE_OPTIONS. When the file in FREEZE_TRIGGER names a lake table, the worker stops
// itself (SIGSTOP) just before it commits a transaction that wrote that table. When it is woken, it sends that commit
// and writes DuckDB's answer to FREEZE_OUTCOME.
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';

const { FREEZE_TRIGGER, FREEZE_OUTCOME } = process.env;

function report(outcome) {
  writeFileSync(`${FREEZE_OUTCOME}.new`, outcome);
  renameSync(`${FREEZE_OUTCOME}.new`, FREEZE_OUTCOME);
}

if (process.argv[1]?.endsWith('supervised.js')) {
  const { prototype } = (await import('@duckdb/node-api')).DuckDBConnection;
  const { run } = prototype;
  const writers = new WeakSet();

  prototype.run = function (sql, ...rest) {
    const table = existsSync(FREEZE_TRIGGER) && readFileSync(FREEZE_TRIGGER, 'utf8');
    if (table && new RegExp(`insert into \\S+"${table}"`).test(sql)) {
      rmSync(FREEZE_TRIGGER);
      writers.add(this);
    }
    if (sql !== 'commit' || !writers.delete(this)) return run.call(this, sql, ...rest);

    // A woken worker soon learns that its attempt has timed out, and cancels it. The dangerous case is the commit that
    // gets out first, so here the cancellation always loses that race.
    this.interrupt = () => {};
    report('frozen');
    process.kill(process.pid, 'SIGSTOP');
    const commit = run.call(this, sql, ...rest);
    commit.then(
      () => report('committed'),
      (error) => report(`refused: ${error.message}`),
    );
    return commit;
  };
}
