import { listAlerts, type Alert } from '../../engine/runs/alerts/alerts.js';
import { formatMoment, print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

function describe({ raisedAt, pipeline, delivery, error, message }: Alert): string {
  const sent = delivery === 'none' ? '' : `  ${delivery}${error ? `: ${error}` : ''}`;
  return `${formatMoment(raisedAt)}  ${pipeline}${sent}\n${message.replace(/^/gm, '  ')}`;
}

export function alerts(
  pipeline: string | undefined,
  { limit, json }: { limit: number; json?: boolean },
): Promise<void> {
  return withStore(async ({ database }) => {
    const found = await listAlerts(database, { pipeline, limit });
    if (json) return printJson(found);
    print(found.length === 0 ? 'There has been no alert.' : found.map(describe).join('\n'));
  });
}
