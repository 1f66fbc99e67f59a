import { createWriteStream } from 'node:fs';
import { unescape } from 'node:querystring';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { HttpPlan } from '../../definition/connectors/http.js';
import { MissingInputError } from '../../intake/inputs.js';
import { HeadraceError, messageOf } from '../../support/errors.js';
import { hasSecret, reveal, revealUrl } from '../../support/secrets.js';
import { plural } from '../../support/text.js';
import { maskFromNowOn, withoutPasswords } from '../../support/urls.js';

const PASSING_STATUSES = [408, 425, 429];
const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 10;
/** A page is parsed in memory. */
const MAX_PAGE_BYTES = 200_000_000;
const MAX_WAIT_SECONDS = 3600;

/** A successful response, whose body has been saved. */
export interface Answer {
  /** After any redirects. */
  url: URL;
  status: number;
  headers: Headers;
  path: string;
}

/** A fault that may pass, so that the request is sent again. */
export class PassingFault extends Error {
  constructor(
    message: string,
    readonly waitSeconds?: number,
  ) {
    super(message);
  }
}

function retryAfter(headers: Headers): number | undefined {
  const value = headers.get('retry-after')?.trim() ?? '';
  const seconds = /^[\d.]+$/.test(value) ? Number(value) : (Date.parse(value) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

/** The start of an error's body, where APIs say what is wrong. It is masked before it is cut, which could split a secret. */
async function excerptOf({ body, headers }: Response): Promise<string> {
  if (!body || headers.get('content-type')?.includes('html')) return '';
  let text = '';
  for await (const chunk of body as AsyncIterable<Uint8Array>)
    if ((text += Buffer.from(chunk).toString()).length > 20_000) break;
  const excerpt = withoutPasswords(text).replace(/\s+/g, ' ').trim().slice(0, 200);
  return excerpt && ` (${excerpt})`;
}

/** Sends GET requests for one source. Its credentials go to the origin of its `url`, and nowhere else. */
export class ApiClient {
  readonly firstUrl: URL;
  private readonly headers = new Headers();
  /** The query parameters of `url` that hold a secret. A link to the next page often leaves them out. */
  private readonly secretParams: [string, string][];

  constructor(
    private readonly options: HttpPlan,
    private readonly signal: AbortSignal,
    private readonly log: (message: string) => void,
  ) {
    const address = revealUrl(options.url);
    if (!/^https?:/i.test(address) || !URL.canParse(address))
      throw new HeadraceError('its url is not a valid http or https address. Check how it is spelled.');
    const url = (this.firstUrl = new URL(address));
    const declared = new URLSearchParams(options.url.split('?')[1]);
    this.secretParams = [...url.searchParams].filter(([name]) => hasSecret(declared.get(name) ?? ''));

    const { bearer, basic } = options.auth ?? {};
    const [user, password] = basic
      ? [reveal(basic.user), reveal(basic.password ?? '')]
      : [unescape(url.username), unescape(url.password)];
    url.username = url.password = '';
    if (user || password) {
      const login = Buffer.from(`${user}:${password}`).toString('base64');
      maskFromNowOn(login);
      this.setHeader('Authorization', `Basic ${login}`);
    }
    if (bearer) this.setHeader('Authorization', `Bearer ${reveal(bearer)}`);
    for (const [name, value] of Object.entries(options.headers)) this.setHeader(name, reveal(value));
  }

  private setHeader(name: string, value: string): void {
    if (/[^\t\x20-\x7e\xa0-\xff]/.test(value.trim()))
      throw new HeadraceError(`the header ${name} holds a line break or a character that HTTP forbids. Remove it.`);
    this.headers.set(name, value.trim());
  }

  /** Text that changes with the credentials, and cannot be guessed without them. */
  get identity(): string {
    return JSON.stringify([this.firstUrl, [...this.headers]]);
  }

  /** Saves the answer to `path` and hands it to `read`. Both are tried again after a passing fault. */
  async get<T>(url: URL, path: string, read: (answer: Answer) => Promise<T>): Promise<T> {
    const { signal } = this;
    for (let tries = 1; ; tries++) {
      try {
        return await read(await this.download(url, path));
      } catch (error) {
        if (!(error instanceof PassingFault)) throw error;
        const seconds = error.waitSeconds ?? Math.min(60, 2 ** (tries - 2));
        if (seconds > MAX_WAIT_SECONDS)
          throw new HeadraceError(
            `${error.message}, and asks to wait ${Math.ceil(seconds / 60)} minutes. Run again then.`,
          );
        if (tries > this.options.retries)
          throw new HeadraceError(
            `${error.message}, in ${plural(tries, 'try', 'tries')}. Run again when the API is well.`,
          );
        this.log(`${error.message}; trying again in ${seconds.toFixed(1)} s`);
        await sleep(seconds * 1000, undefined, { signal });
      }
    }
  }

  private async download(url: URL, path: string): Promise<Answer> {
    const { timeoutSeconds } = this.options;
    const request = new AbortController();
    const silence = setTimeout(
      () => request.abort(new Error(`nothing came for ${timeoutSeconds} s`)),
      timeoutSeconds * 1000,
    );
    const cancel = (): void => request.abort();
    this.signal.throwIfAborted();
    this.signal.addEventListener('abort', cancel);
    try {
      const response = await this.follow(url, request.signal);
      if (!response.ok) throw await this.faultOf(response);
      await pipeline(async function* () {
        let bytes = 0;
        for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
          silence.refresh();
          if ((bytes += chunk.length) > MAX_PAGE_BYTES)
            throw new HeadraceError(
              `the answer is over ${MAX_PAGE_BYTES / 1e6} MB. Ask for smaller pages, or put the URL in files.`,
            );
          yield chunk;
        }
      }, createWriteStream(path));
      return { url: new URL(response.url), status: response.status, headers: response.headers, path };
    } catch (error) {
      this.signal.throwIfAborted();
      if (error instanceof HeadraceError || error instanceof PassingFault) throw error;
      throw new PassingFault(
        `the request failed: ${messageOf(error instanceof Error ? (error.cause ?? error) : error)}`,
      );
    } finally {
      clearTimeout(silence);
      this.signal.removeEventListener('abort', cancel);
      request.abort();
    }
  }

  /** `fetch` would follow a redirect by itself, but take a header such as X-Api-Key along to any origin. */
  private async follow(start: URL, signal: AbortSignal): Promise<Response> {
    let url = new URL(start);
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      if (!/^https?:$/.test(url.protocol))
        throw new HeadraceError(`the API points to a ${url.protocol} address, which is not HTTP.`);
      const isOwn = url.origin === this.firstUrl.origin;
      url.username = url.password = '';
      for (const [name, value] of this.secretParams) {
        if (isOwn && !url.searchParams.has(name)) url.searchParams.set(name, value);
        if (!isOwn && url.searchParams.get(name) === value) url.searchParams.delete(name);
      }
      const response = await fetch(url, { headers: isOwn ? this.headers : {}, redirect: 'manual', signal });
      const location = response.headers.get('location');
      if (!REDIRECTS.includes(response.status) || !location) return response;
      await response.body?.cancel();
      url = new URL(location, url);
    }
    throw new HeadraceError(`the API redirected more than ${MAX_REDIRECTS} times. Check the url.`);
  }

  private async faultOf(response: Response): Promise<Error> {
    const { status, headers } = response;
    const { origin } = new URL(response.url);
    const isOwn = origin === this.firstUrl.origin;
    const message = `${isOwn ? 'the API' : origin} answered ${status}${await excerptOf(response)}`;
    const wait = retryAfter(headers);
    // GitHub reports its rate limit as 403.
    if (status >= 500 || PASSING_STATUSES.includes(status) || (status === 403 && wait !== undefined))
      return new PassingFault(message, wait);
    if (status !== 401 && status !== 403)
      return new (status === 404 ? MissingInputError : HeadraceError)(`${message}. Check the url and the paging.`);
    const advice = isOwn
      ? 'Check auth, and the value of its secret.'
      : `Credentials are sent only to ${this.firstUrl.origin}.`;
    return new HeadraceError(`${message}. ${advice}`);
  }
}
