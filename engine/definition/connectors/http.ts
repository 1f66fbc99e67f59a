import * as z from 'zod';
import { nonEmpty, options } from '../options.js';

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** Starts a paging parameter that goes in the request's body. */
export const BODY_PARAM = 'body.';

/**
 * How to get from one page to the next. Give one of `next`, `token`, `page` and `offset`, or none for the `Link` header.
 * A path is written as `meta.next`; in an array, `-1` is the last item. A parameter is part of the URL's query, or of the
 * request's `body` if it is written as `body.after` or `body.variables.after`.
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
  param?: string;
  /** In the place of `param`, `{cursor}` in `url` or `body` takes that value. This is its value in the first run. */
  start?: string | number;
  /**
   * How far back to ask, so that a row which appears late is not missed: in seconds for a date or timestamp.
   * @default 3600 for a date or timestamp, and 100 for a number
   */
  lookback?: number;
}

/** OAuth 2: the grant of a refresh token if one is given, and else that of client credentials. */
export interface HttpOAuth {
  tokenUrl: string;
  clientId: string;
  clientSecret?: string;
  /** The first one. Headrace keeps any that the server gives in its place. */
  refreshToken?: string;
  /** Further parameters for the token request, such as `scope` or `audience`. @default none */
  params?: Record<string, string>;
  /** Whether the client's id and secret are sent in the `form`, or as HTTP `basic` authentication. @default 'form' */
  clientAuth?: 'form' | 'basic';
}

/**
 * An API that answers with JSON, JSON Lines or CSV. Only the declared columns are read.
 * @example http: { url: 'https://api.example.com/orders', auth: { bearer: secret('SHOP_TOKEN') }, rows: 'data' }
 */
export interface HttpDefinition {
  /** `{date}` stands for the run's logical date. */
  url: string;
  /** Sent as JSON, by POST. Its strings may hold `{date}` and secrets. @default the request is a GET */
  body?: { [key: string]: Json } | Json[];
  auth?: { bearer: string } | { basic: { user: string; password?: string } } | { oauth: HttpOAuth };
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

const oauthOptions = options({
  tokenUrl: nonEmpty,
  clientId: nonEmpty,
  clientSecret: optional,
  refreshToken: optional,
  params: z.record(z.string(), z.string()).optional(),
  clientAuth: z.enum(['form', 'basic']).optional(),
}).refine(({ clientSecret, refreshToken }) => clientSecret ?? refreshToken, 'give clientSecret, refreshToken or both');

export const httpOptions = options({
  url: nonEmpty,
  body: z
    .json()
    .refine(
      (body): boolean => typeof body === 'object' && body !== null,
      'give an object or an array, which is sent as JSON',
    )
    .optional(),
  auth: options({
    bearer: optional,
    basic: options({ user: nonEmpty, password: z.string().optional() }).optional(),
    oauth: oauthOptions.optional(),
  })
    .refine(
      ({ bearer, basic, oauth }) => [bearer, basic, oauth].filter(Boolean).length === 1,
      'give one of bearer, basic and oauth',
    )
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
  cursor: options({
    column: nonEmpty,
    param: optional,
    start: z.union([nonEmpty, z.number()]).optional(),
    lookback: z.int().min(0).optional(),
  })
    .refine(
      ({ param, start }) => !param !== (start === undefined),
      'give either param, or start and {cursor} in the url or body',
    )
    .optional(),
  timeoutSeconds: z.number().positive().max(86_400).default(60),
  retries: z.int().min(0).max(100).default(6),
});

/** A copy of a body, with each string replaced. `key` is that of the field which holds the string. */
export function mapStrings(value: Json, replace: (text: string, key: string) => Json, key = ''): Json {
  if (typeof value === 'string') return replace(value, key);
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, replace, key));
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, mapStrings(member, replace, name)]));
}

export const mentions = ({ url, body }: Pick<HttpPlan, 'url' | 'body'>, placeholder: '{date}' | '{cursor}'): boolean =>
  JSON.stringify([url, body]).includes(placeholder);
