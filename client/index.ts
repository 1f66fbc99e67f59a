// `headrace/client`. It imports only types, so it runs wherever `fetch` does.
import type { Predictions } from '../api/models/models.schemas.js';
import type { RunView as Run, StartRun } from '../api/runs/runs.schemas.js';

export type { Predictions, Run };

export interface ClientOptions {
  /** @default 'http://127.0.0.1:4100' */
  url?: string;
  /** The server's `HEADRACE_TOKEN`, or its `HEADRACE_READ_TOKEN`. @default none */
  token?: string;
}

export interface RequestOptions {
  /** Stops waiting for the answer. A run goes on. */
  signal?: AbortSignal;
}

export interface RunOptions extends StartRun, RequestOptions {
  /** A repeated key gives the run that it first started, so the call is safe to retry. */
  idempotencyKey?: string;
}

type Column<Row> = keyof Row & string;
type Operator = 'eq' | 'ne' | 'lt' | 'lte' | 'gt' | 'gte' | 'contains';

export interface PageOptions<Row> extends RequestOptions {
  /** All must hold. @example ['state:eq:OH', 'city:filled'] */
  filter?: (`${Column<Row>}:${Operator}:${string}` | `${Column<Row>}:${'blank' | 'filled'}`)[];
  /** With a leading `-` for largest first. @default the table's key */
  sort?: Column<Row> | `-${Column<Row>}`;
  /** Rows in a page, up to 10,000. @default 100 for `page`, and 1,000 for `rows` */
  limit?: number;
  /** From the page before. */
  cursor?: string | null;
}

export interface Page<Row> {
  rows: Row[];
  /** The rows that pass the filters. */
  total: number;
  /** For the next page. Null on the last. */
  cursor: string | null;
}

/** The server refused a request, or with status 0, could not be reached. */
export class ApiError extends Error {
  override name = 'ApiError';

  constructor(
    message: string,
    readonly status: number,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A run failed or was cancelled. */
export class RunError extends Error {
  override name = 'RunError';

  constructor(readonly run: Run) {
    super(run.error ?? `The run ${run.id} was ${run.status}.`);
  }
}

const POLL_MS = { first: 100, longest: 1000 };
/** A run outlives a restart of the API, so waiting for it does too. */
const OUTAGE_MS = 60_000;

/**
 * Calls the API that `headrace up` or `headrace api` serves.
 * @example
 * const headrace = new HeadraceClient();
 * await headrace.waitForRun(await headrace.startRun('shop'));
 */
export class HeadraceClient {
  readonly #url: string;
  readonly #token: string | undefined;

  constructor({ url = 'http://127.0.0.1:4100', token }: ClientOptions = {}) {
    if (!/^https?:\/\/[^@]+$/i.test(url))
      throw new TypeError('url must be an address such as http://127.0.0.1:4100, without a login.');
    this.#url = url.replace(/\/+$/, '');
    this.#token = token;
  }

  /** Starts a run on the pipeline's inbox and configured sources. */
  startRun(pipeline: string, { idempotencyKey, signal, ...body }: RunOptions = {}): Promise<Run> {
    const headers: Record<string, string> = idempotencyKey ? { 'idempotency-key': idempotencyKey } : {};
    return this.request(['pipelines', pipeline, 'runs'], { body, headers, signal });
  }

  getRun(id: string, { signal }: RequestOptions = {}): Promise<Run> {
    return this.request(['runs', id], { signal });
  }

  /** Gives the run once it has completed, and throws a `RunError` if it ends otherwise. */
  async waitForRun(run: string | Pick<Run, 'id'>, options: RequestOptions = {}): Promise<Run> {
    let answeredAt = Date.now();
    for (let pause = POLL_MS.first; ; pause = Math.min(pause * 1.5, POLL_MS.longest)) {
      try {
        const now = await this.getRun(typeof run === 'string' ? run : run.id, options);
        if (now.status === 'completed') return now;
        if (now.finishedAt) throw new RunError(now);
        answeredAt = Date.now();
      } catch (error) {
        const isOutage = error instanceof ApiError && (error.status === 0 || error.status >= 500);
        if (!isOutage || Date.now() - answeredAt > OUTAGE_MS) throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  /** One page of a published table. `Row` is your word for its columns, and is not checked. */
  page<Row = Record<string, unknown>>(
    pipeline: string,
    table: string,
    options: PageOptions<Row> = {},
  ): Promise<Page<Row>> {
    const { filter = [], sort, limit, cursor, signal } = options;
    const query = new URLSearchParams(filter.map((each): [string, string] => ['filter', each]));
    for (const [name, value] of Object.entries({ sort, limit, cursor }))
      if (value !== undefined && value !== null) query.set(name, String(value));
    return this.request(['pipelines', pipeline, 'tables', table], { query, signal });
  }

  /** Every row of a published table that passes the filters, fetched page by page. */
  async *rows<Row = Record<string, unknown>>(
    pipeline: string,
    table: string,
    options: PageOptions<Row> = {},
  ): AsyncGenerator<Row, void, void> {
    let { cursor } = options;
    do {
      const page = await this.page<Row>(pipeline, table, { ...options, limit: options.limit ?? 1000, cursor });
      yield* page.rows;
      cursor = page.cursor;
    } while (cursor);
  }

  /** Scores up to 1,000 rows with a model's live version. */
  predict(pipeline: string, model: string, rows: object[], { signal }: RequestOptions = {}): Promise<Predictions> {
    return this.request(['pipelines', pipeline, 'models', model, 'predict'], { body: { rows }, signal });
  }

  private async request<T>(
    path: string[],
    {
      query,
      body,
      headers,
      signal,
    }: RequestOptions & { query?: URLSearchParams; body?: object; headers?: Record<string, string> },
  ): Promise<T> {
    const request = new Request(
      `${this.#url}/api/${path.map(encodeURIComponent).join('/')}${query ? `?${query}` : ''}`,
      {
        method: body ? 'POST' : 'GET',
        headers: {
          ...headers,
          ...(body && { 'content-type': 'application/json' }),
          ...(this.#token && { authorization: `Bearer ${this.#token}` }),
        },
        body: body && JSON.stringify(body),
        signal,
      },
    );
    let response: Response, text: string;
    try {
      response = await fetch(request);
      text = await response.text();
    } catch (cause) {
      signal?.throwIfAborted();
      throw new ApiError(`Nothing answers at ${this.#url}. Check the url, and that headrace up is running.`, 0, {
        cause,
      });
    }
    const { ok, status } = response;
    if (!response.headers.get('content-type')?.includes('json'))
      throw new ApiError(`${this.#url} answered ${status}, and not as Headrace does. Check the url.`, status);
    const answer = JSON.parse(text) as T & { message?: string };
    if (!ok) throw new ApiError(answer.message ?? `${this.#url} answered ${status}.`, status);
    return answer;
  }
}
