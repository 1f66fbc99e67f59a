// Times one run of covid_risk from an empty home, the start of the services and both models included.
// Usage: node dist/bench/counties.js FILE...
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatSeconds, formatTable, note, print } from '../cli/output/terminal.js';
import { PACKAGE_ROOT } from '../engine/support/package-root.js';
import { plural } from '../engine/support/text.js';

const TARGET_SECONDS = 30;
/** Left set, these would send the benchmark's rows to someone's real services. */
const OUTSIDE_SETTINGS = ['DATABASE_URL', 'TEMPORAL_ADDRESS', 'KAFKA_BROKERS', 'HEADRACE_LAKE'];

interface Result {
  rows: { read: number };
  steps: { name: string; seconds: number; detail?: string }[];
  error?: string;
}

function measure(files: string[], home: string): void {
  const inherited = Object.entries(process.env).filter(([name]) => !OUTSIDE_SETTINGS.includes(name));
  const load = loadavg()[0] ?? 0;
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [join(PACKAGE_ROOT, 'dist/cli/main.js'), 'run', 'covid_risk', ...files, '--json'],
    { env: { ...Object.fromEntries(inherited), HEADRACE_HOME: home }, encoding: 'utf8' },
  );
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) {
    process.exitCode = 1;
    return note(stderr);
  }

  const { rows, steps } = JSON.parse(stdout) as Result;
  print(formatTable(steps.map((step) => [step.name, formatSeconds(step.seconds), step.detail ?? ''])));
  print(
    `\n${plural(rows.read, 'row')} in ${formatSeconds(seconds)}, against a target of ${TARGET_SECONDS} s. ` +
      `${plural(availableParallelism(), 'core')}, load ${load.toFixed(1)} beforehand.`,
  );
}

const files = process.argv.slice(2);
if (files.length === 0) {
  note('Usage: node dist/bench/counties.js FILE...');
  process.exit(2);
}
const home = mkdtempSync(join(tmpdir(), 'headrace-bench-'));
try {
  measure(files, home);
} finally {
  rmSync(home, { recursive: true, force: true });
}
