import { z } from 'zod';
import { nonEmpty, options } from '../options.js';

/**
 * How to get from one page to the next. Give one of `next`, `token`, `page` and `offset`, or none for the `Link` header.
 * A path is written as `meta.next`; in an array, `-1` is the last item.
 */
export interface HttpPaging {
  /** The path to the next page's URL. */
  next?: string;
  /** The path to a token for the next page, which is sent as `param`. */
  token?: string;
  /** The query parameter that takes `token`. */
  param?: string;
  /** The query parameter that takes the page's number. It starts at the number in `url`, or else at 1. */
  page?: string;
  /** The query parameter that takes the number of rows read so far. */
  offset?: string;
  /** The path to a value that is false on the last page. @default pages are read until one is empty, or names no next */
  more?: string;
  /** In the place of `more`: the path to a value that is true on the last page, such as `done` or `isLast`. */
  last?: string;
  /** The path to the number of rows in all. Reading stops there, and fails if the pages end sooner. */
  total?: string;
  /**
   * With `false`, the pages are read once and as declared, whatever else the answers say. Rows may then be missed.
   * @default true
   */
  verify?: boolean;
}

/** Asks only for what has changed since the last run. */
export interface HttpCursor {
  /** A declared column that rises whenever its row changes. */
  column: string;
  /** The query parameter that takes its highest value so far, less `lookback`. In the first run it is as `url` has it. */
  param: string;
  /**
   * How far back to ask, so that a row which appears late is not missed: in seconds for a date or timestamp.
   * @default 3600 for a date or timestamp, and 100 for a number
   */
  lookback?: number;
}

/**
 * An API that answers GET with JSON, JSON Lines or CSV. Only the declared columns are read.
 * @example http: { url: 'https://api.example.com/orders', auth: { bearer: secret('SHOP_TOKEN') }, rows: 'data' }
 */
export interface HttpDefinition {
  /** `{date}` stands for the run's logical date. */
  url: string;
  auth?: { bearer: string } | { basic: { user: string; password?: string } };
  /** Like `auth`, they are sent only to the origin of `url`. */
  headers?: Record<string, string>;
  /** The path to the array of rows, such as `data.items`. @default the whole answer */
  rows?: string;
  /** `link` follows the header `Link: rel="next"`, and `none` reads one page. @default 'link' */
  paging?: 'link' | 'none' | HttpPaging;
  /** @default every row is read */
  cursor?: HttpCursor;
  /** How long the server may be silent. @default 60 */
  timeoutSeconds?: number;
  /** How often a request is repeated after a time-out, a broken answer, a rate limit or 5xx. @default 6 */
  retries?: number;
}

export type HttpPlan = z.output<typeof httpOptions>;

const optional = nonEmpty.optional();

const pagingOptions = options({
  next: optional,
  token: optional,
  param: optional,
  page: optional,
  offset: optional,
  more: optional,
  last: optional,
  total: optional,
  verify: z.boolean().optional(),
})
  .refine(
    ({ next, token, page, offset }) => [next, token, page, offset].filter(Boolean).length <= 1,
    'give only one of next, token, page and offset',
  )
  .refine(({ token, param }) => !token === !param, 'token and param go together')
  .refine(({ more, last }) => !more || !last, 'give more or last, not both');

export const httpOptions = options({
  url: nonEmpty,
  auth: options({
    bearer: optional,
    basic: options({ user: nonEmpty, password: z.string().optional() }).optional(),
  })
    .refine(({ bearer, basic }) => !bearer !== !basic, 'give either bearer or basic')
    .optional(),
  headers: z
    .record(z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/), z.string(), {
      error: ({ code }) => (code === 'invalid_key' ? "a header's name has only letters, digits and -" : undefined),
    })
    .default({}),
  rows: optional,
  paging: z
    .union([z.enum(['link', 'none']), pagingOptions], {
      error: "give 'link', 'none', { next }, { token, param }, { page } or { offset }",
    })
    .default('link'),
  cursor: options({ column: nonEmpty, param: nonEmpty, lookback: z.int().min(0).optional() }).optional(),
  timeoutSeconds: z.number().positive().max(86_400).default(60),
  retries: z.int().min(0).max(100).default(6),
});
