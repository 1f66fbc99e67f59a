import { execFileSync } from 'node:child_process';

/** Runs statements on a SQLite file, with Python's own SQLite. */
export function runSqlite(path, sql) {
  const program = 'import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.stdin.read())';
  execFileSync('python3', ['-c', program, path], { input: sql });
}
