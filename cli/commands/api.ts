import { Scheduler } from '../../api/automation/scheduler.js';
import { startApi } from '../../api/server.js';
import { apiPort } from '../api-port.js';
import { onInterrupt } from '../interrupt.js';
import { labelled } from '../output/summary.js';
import { note, print } from '../output/terminal.js';
import { withExternalStack } from '../stack/external.js';

export async function api(): Promise<void> {
  const port = apiPort();
  await withExternalStack('api', async (stack) => {
    (await new Scheduler(stack).synchronise()).forEach(note);
    const server = await startApi(stack, port);
    const stopped = new Promise<void>((resolve) => onInterrupt(resolve));
    if (port !== 0 && server.port !== port) note(`Port ${port} is busy, so the API is on ${server.port}.`);
    const addresses = labelled([
      ['Dashboard', [server.url]],
      ['API', [`${server.url}/api/docs`]],
    ]);
    print(`The API is up. Ctrl-C stops it.\n${addresses}`);
    await stopped;
    await server.close();
  });
  process.exitCode = 0;
}
