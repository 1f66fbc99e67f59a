import { setTimeout as sleep } from 'node:timers/promises';
import { deliveryBacklog } from '../../engine/runs/alerts/alerts.js';
import { plural } from '../../engine/platform/support/text.js';
import { note } from '../output/terminal.js';
import type { Stack } from './use.js';

const WAIT_MS = 15_000;

/** Waits briefly for pending alerts to be delivered, because the worker may stop when this command ends. */
export async function awaitLastAlerts({ store, orchestrator }: Stack): Promise<void> {
  for (const deadline = Date.now() + WAIT_MS; ; await sleep(100)) {
    const { pending, isStuck } = await deliveryBacklog(store.database);
    if (pending === 0) return;
    if (isStuck || Date.now() > deadline)
      return note(
        `${plural(pending, 'alert')} not delivered yet: a running worker keeps trying. See "headrace alerts".`,
      );
    await orchestrator.deliverAlerts();
  }
}
