import { Agent, get } from 'node:http';
import type { TableView } from '../../api/tables/tables.schemas.js';

export const CLIENTS = 20;

export type Request = (client: number, turn: number) => Promise<unknown>;

interface PublishedTable {
  name: string;
  rows: number;
}

/** The milliseconds of each request, when every client asks again as soon as it is answered, `each` times. */
export async function timeClients(each: number, ask: Request): Promise<number[]> {
  const times: number[] = [];
  const work = async (_: unknown, client: number): Promise<void> => {
    for (let turn = 0; turn < each; turn++) {
      const start = performance.now();
      await ask(client, turn);
      times.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, work));
  return times;
}

/** Only the end of a page is parsed, since the clients share the machine with the server. */
function nextOf(page: Buffer): string | null {
  return (JSON.parse(`{${page.subarray(page.lastIndexOf('"next":')).toString()}`) as { next: string | null }).next;
}

/** Readers of one pipeline's routes, on connections that stay open. */
export class ApiClients {
  readonly route: string;
  private readonly agent = new Agent({ keepAlive: true });

  constructor(
    private readonly address: string,
    private readonly pipeline: string,
  ) {
    this.route = `/api/pipelines/${pipeline}`;
  }

  read(path: string): Promise<Buffer> {
    const token = process.env.HEADRACE_READ_TOKEN || process.env.HEADRACE_TOKEN;
    const request = { agent: this.agent, headers: token ? { authorization: `Bearer ${token}` } : {} };
    return new Promise((resolve, reject) => {
      get(new URL(path, this.address), request, (response) => {
        const chunks: Buffer[] = [];
        response.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
        response.on('end', () => {
          const body = Buffer.concat(chunks);
          return response.statusCode === 200 ? resolve(body) : reject(new Error(`${path}: ${body.toString()}`));
        });
      }).on('error', reject);
    });
  }

  async readJson<T>(path: string): Promise<T> {
    return JSON.parse((await this.read(path)).toString()) as T;
  }

  /** The largest published table, or the one called `wanted`. */
  async largestTable(wanted?: string): Promise<PublishedTable> {
    const [table] = (await this.readJson<TableView[]>(`${this.route}/tables`))
      .filter(({ name }) => !wanted || name === wanted)
      .sort((a, b) => (b.publishedRows ?? 0) - (a.publishedRows ?? 0));
    if (!table?.publishedRows) throw new Error(`${this.pipeline} has no published rows to read. Run it first.`);
    return { name: table.name, rows: table.publishedRows };
  }

  /** The clients start at even distances through the table, and follow cursors from there. */
  async pageTurner({ name, rows }: PublishedTable, limit: number): Promise<Request> {
    const firstPage = `${this.route}/tables/${name}?limit=${limit}`;
    const after = async (path: string): Promise<string> => nextOf(await this.read(path)) ?? firstPage;
    const places: string[] = [];
    for (let client = 0; client < CLIENTS; client++)
      places.push(await after(`${firstPage}&page=${1 + Math.floor((client * rows) / CLIENTS / limit)}`));
    return async (client) => (places[client] = await after(places[client]!));
  }

  close(): void {
    this.agent.destroy();
  }
}
