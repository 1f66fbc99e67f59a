import { readFile, writeFile } from 'node:fs/promises';
import { historyToJSON } from '@temporalio/common/proto-utils';
import { HeadraceError, messageOf } from '../../engine/platform/support/errors.js';
import { replayHistory } from '../../workers/replay.js';
import { print } from '../output/terminal.js';
import { withStack } from '../stack/use.js';
import { namedRun } from './runs.js';

function fetchHistory(run: string): Promise<string> {
  return withStack(async ({ store, orchestrator }) => {
    const { id } = await namedRun(store, run);
    if (!(await orchestrator.statusOf(id))) {
      throw new HeadraceError(
        `Temporal no longer has the history of ${id}. Replay a later run, or a history kept with --save.`,
      );
    }
    return historyToJSON(await orchestrator.client.workflow.getHandle(id).fetchHistory());
  });
}

export async function replay(run: string, { save }: { save?: string }): Promise<void> {
  const fetched = run.endsWith('.json') ? undefined : await fetchHistory(run);
  try {
    const history = fetched ?? (await readFile(run, 'utf8'));
    if (save) await writeFile(save, history, { flag: 'wx' });
    await replayHistory(JSON.parse(history));
  } catch (error) {
    throw new HeadraceError(`${run} was not replayed: ${messageOf(error)}`, { cause: error });
  }
  print(`${run} replays against today's workflow code.`);
}
