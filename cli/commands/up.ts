import { Scheduler } from '../../api/automation/scheduler.js';
import { startApi } from '../../api/server.js';
import { listedPipelines } from '../../engine/definition/discover.js';
import { hasLedger } from '../../engine/lake/layout.js';
import { readLedger } from '../../engine/lake/ledger.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { readPublication } from '../../engine/lake/store/publication.js';
import { today } from '../../engine/platform/support/dates.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { withoutPasswords } from '../../engine/platform/support/urls.js';
import { apiPort } from '../api-port.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { onInterrupt } from '../interrupt.js';
import { labelled } from '../output/summary.js';
import { note, print } from '../output/terminal.js';
import { hasSample, sampleFiles } from '../sample-files.js';
import { withStack, type Stack } from '../stack/use.js';

async function wantsSample({ store }: Stack, pipeline: string): Promise<boolean> {
  if (await readPublication(store.database, pipeline)) return false;
  if (!(await hasLedger(store.database, pipeline))) return true;
  return (
    (await store.lake.withReadOnlySession((session) => readLedger(session, pipeline, `state = 'active'`))).length === 0
  );
}

async function runSamples(stack: Stack, stopping: AbortSignal): Promise<void> {
  for (const name of await listedPipelines(stack.store.database)) {
    try {
      if (stopping.aborted || !(await wantsSample(stack, name))) continue;
      const plan = await loadPlan(name);
      if (!hasSample(plan)) continue;
      await reportRun(
        stack,
        await runToEnd(stack, plan, { trigger: 'sample', date: today(), inputs: await sampleFiles(plan) }),
      );
      print('');
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      note(`Skipping ${name}: ${error.message}`);
    }
  }
}

export async function up({ sample }: { sample?: boolean }): Promise<void> {
  const port = apiPort();
  const stopping = new AbortController();
  const stopped = new Promise((resolve) => stopping.signal.addEventListener('abort', resolve));
  onInterrupt(() => stopping.abort());

  await withStack(async (stack) => {
    const { store, orchestrator } = stack;
    const api = await startApi(stack, port);
    try {
      (await new Scheduler(stack).synchronise()).forEach(note);
      if (sample) await runSamples(stack, stopping.signal);
      if (port !== 0 && api.port !== port) note(`Port ${port} is busy, so the API is on ${api.port}.`);
      const addresses = labelled([
        ['Dashboard', [api.url]],
        ['API', [`${api.url}/api/docs`]],
        ['Temporal UI', [orchestrator.settings.uiUrl ?? `not known; the server is ${orchestrator.settings.address}`]],
        // Only the embedded server's generated password needs telling, and output that is no terminal ends up in logs.
        [
          'Postgres',
          [
            process.stdout.isTTY && !process.env.DATABASE_URL
              ? store.database.url
              : withoutPasswords(store.database.url),
          ],
        ],
        ['Home', [store.settings.home]],
      ]);
      if (!stopping.signal.aborted) print(`Headrace is up. Ctrl-C stops it.\n${addresses}`);
      await stopped;
    } finally {
      await api.close();
    }
  });
  process.exitCode = 0;
}
