// Times a running API under 20 clients that each ask again as soon as they are answered.
// Usage: node dist/bench/api.js URL [PIPELINE] [TABLE]. It sends HEADRACE_READ_TOKEN or HEADRACE_TOKEN if one is set.
import { Agent, get } from 'node:http';
import type { DashboardView } from '../api/dashboard/dashboard.schemas.js';
import type { TableView } from '../api/tables/tables.schemas.js';
import { formatTable, print } from '../cli/output/terminal.js';
import { formatCount } from '../engine/support/text.js';

const CLIENTS = 20;
const PAGES_EACH = 100;
const PANELS_EACH = 25;

const [address, pipeline = 'accidents', tableName] = process.argv.slice(2);
if (!address) throw new Error('Give the address of a running API, such as http://127.0.0.1:4100.');
const token = process.env.HEADRACE_READ_TOKEN || process.env.HEADRACE_TOKEN;
const request = { agent: new Agent({ keepAlive: true }), headers: token ? { authorization: `Bearer ${token}` } : {} };
const route = `/api/pipelines/${pipeline}`;

function read(path: string): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    get(new URL(path, address), request, (response) => {
      const chunks: Buffer[] = [];
      response.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
      response.on('end', () => {
        const body = Buffer.concat(chunks);
        return response.statusCode === 200 ? resolve(body) : reject(new Error(`${path}: ${body.toString()}`));
      });
    }).on('error', reject);
  });
}

const readJson = async <T>(path: string): Promise<T> => JSON.parse((await read(path)).toString()) as T;

/** Only the end of a page is parsed, since the clients share the machine with the server. */
function nextOf(page: Buffer): string | null {
  return (JSON.parse(`{${page.subarray(page.lastIndexOf('"next":')).toString()}`) as { next: string | null }).next;
}

const figures: (string | number)[][] = [];

async function measure(
  name: string,
  each: number,
  ask: (client: number, turn: number) => Promise<unknown>,
): Promise<void> {
  const times: number[] = [];
  const work = async (_: unknown, client: number): Promise<void> => {
    for (let turn = 0; turn < each; turn++) {
      const start = performance.now();
      await ask(client, turn);
      times.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, work));
  times.sort((a, b) => a - b);
  figures.push([
    name,
    times.length,
    ...[0.5, 0.95, 1].map((share) => Math.round(times[Math.ceil(share * times.length) - 1]!)),
  ]);
}

const table = (await readJson<TableView[]>(`${route}/tables`))
  .filter(({ name }) => !tableName || name === tableName)
  .sort((a, b) => (b.publishedRows ?? 0) - (a.publishedRows ?? 0))[0];
if (!table?.publishedRows) throw new Error(`${pipeline} has no published rows to read. Run it first.`);

// The clients start at even distances through the table, and follow cursors from there.
const firstPage = `${route}/tables/${table.name}?limit=100`;
const places: string[] = [];
for (let client = 0; client < CLIENTS; client++) {
  const page = 1 + Math.floor((client * table.publishedRows) / CLIENTS / 100);
  places.push(nextOf(await read(`${firstPage}&page=${page}`)) ?? firstPage);
}
const turnPage = async (client: number): Promise<void> => {
  places[client] = nextOf(await read(places[client]!)) ?? firstPage;
};
await measure('cursor pages, while connections open', 5, turnPage);
await measure('cursor pages of 100 rows', PAGES_EACH, turnPage);
places.forEach((place, client) => (places[client] = place.replace('limit=100', 'limit=15')));
await measure('cursor pages of 15 rows, as on the dashboard', PAGES_EACH, turnPage);

const { filters, panels } = await readJson<DashboardView>(`${route}/dashboard`);
for (const panel of panels.filter(({ form }) => !form)) {
  const path = `${route}/panels/${panel.name}`;
  await measure(`panel ${panel.name}`, PANELS_EACH, () => read(path));
  const filter = filters.find(({ name, kind }) => kind === 'choice' && panel.filters.includes(name));
  if (!filter) continue;
  const under = (...values: string[]): Promise<Buffer> =>
    read(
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

print(`${pipeline}.${table.name}: ${formatCount(table.publishedRows)} rows, ${CLIENTS} clients`);
print(formatTable(figures, ['', 'requests', 'median ms', 'p95 ms', 'most ms']));
request.agent.destroy();
