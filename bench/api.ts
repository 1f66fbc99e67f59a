// Times a running API under 20 clients that each ask again as soon as they are answered.
// Usage: node dist/bench/api.js URL [PIPELINE] [TABLE]. It sends HEADRACE_READ_TOKEN or HEADRACE_TOKEN if one is set.
import type { DashboardView } from '../api/dashboard/dashboard.schemas.js';
import { formatTable, print } from '../cli/output/terminal.js';
import { formatCount } from '../engine/platform/support/text.js';
import { ApiClients, CLIENTS, timeClients, type Request } from './support/api-clients.js';
import { percentile } from './support/report.js';

const PAGES_EACH = 100;
const PANELS_EACH = 25;

const [address, pipeline = 'accidents', tableName] = process.argv.slice(2);
if (!address) throw new Error('Give the address of a running API, such as http://127.0.0.1:4100.');
const clients = new ApiClients(address, pipeline);
const { route } = clients;
const figures: (string | number)[][] = [];

async function measure(name: string, each: number, ask: Request): Promise<void> {
  const times = await timeClients(each, ask);
  figures.push([name, times.length, ...[0.5, 0.95, 1].map((share) => Math.round(percentile(times, share)))]);
}

const table = await clients.largestTable(tableName);
const turnPage = await clients.pageTurner(table, 100);
await measure('cursor pages, while connections open', 5, turnPage);
await measure('cursor pages of 100 rows', PAGES_EACH, turnPage);
await measure('cursor pages of 15 rows, as on the dashboard', PAGES_EACH, await clients.pageTurner(table, 15));

const { filters, panels } = await clients.readJson<DashboardView>(`${route}/dashboard`);
for (const panel of panels.filter(({ form }) => !form)) {
  const path = `${route}/panels/${panel.name}`;
  await measure(`panel ${panel.name}`, PANELS_EACH, () => clients.read(path));
  const filter = filters.find(({ name, kind }) => kind === 'choice' && panel.filters.includes(name));
  if (!filter) continue;
  const under = (...values: string[]): Promise<Buffer> =>
    clients.read(
      `${path}?${new URLSearchParams(values.map((value): [string, string] => ['filter', `${filter.name}:${value}`]))}`,
    );
  const choice = (index: number): string => filter.choices[index % filter.choices.length] ?? '';
  await measure(`  by ${filter.name}, from an empty cache`, PANELS_EACH, (client, turn) =>
    under(choice(client * 7 + turn)),
  );
  if (filter.field.type !== 'text') continue;
  // A value that no row has changes nothing but the key of the cache.
  await measure('  never cached', 5, (client, turn) => under(choice(client * 5 + turn), crypto.randomUUID()));
}

print(`${pipeline}.${table.name}: ${formatCount(table.rows)} rows, ${CLIENTS} clients`);
print(formatTable(figures, ['', 'requests', 'median ms', 'p95 ms', 'most ms']));
clients.close();
