import { createWriteStream } from 'node:fs';
import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import { pipeline } from 'node:stream/promises';
import { HeadraceError, messageOf } from '../support/errors.js';
import { nextLink } from '../support/link-header.js';
import { MissingInputError } from './inputs.js';
import { checkSize } from './limits.js';

const DEFAULT_TIMEOUT_SECONDS = 60;
const PASSING_STATUSES = [408, 425, 429];

function parse(address: string): URL {
  if (URL.canParse(address)) return new URL(address);
  throw new HeadraceError(`${address} is not a valid URL. Check how it is spelled.`);
}

/** The name by which a download is shown. */
export function downloadName(address: string): string {
  const url = parse(address);
  return unescape(posix.basename(url.pathname)) || url.host;
}

/** Saves a URL to `target`. A fault that may pass is a plain error, so that the step is tried again. */
export async function download(address: string, target: string, signal: AbortSignal): Promise<void> {
  const url = parse(address);
  // Messages leave out the password and the query, which may hold a token.
  const shown = url.origin + url.pathname;
  const login = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`).toString('base64');
  const headers: Record<string, string> = url.username ? { authorization: `Basic ${login}` } : {};
  url.username = url.password = '';

  const seconds = Number(process.env.HEADRACE_DOWNLOAD_TIMEOUT_SECONDS) || DEFAULT_TIMEOUT_SECONDS;
  const request = new AbortController();
  const silence = setTimeout(() => request.abort(new Error(`nothing came for ${seconds} s`)), seconds * 1000);
  const cancel = (): void => request.abort();
  signal.throwIfAborted();
  signal.addEventListener('abort', cancel);
  try {
    const response = await fetch(url, { headers, signal: request.signal });
    const { status, body } = response;
    if (status >= 500 || PASSING_STATUSES.includes(status)) throw new Error(`the server answered ${status}`);
    if (!response.ok || !body) {
      const Refusal = status === 404 ? MissingInputError : HeadraceError;
      throw new Refusal(`${shown} answered ${status} ${response.statusText}. Check the address and your access.`);
    }
    if (nextLink(response.headers, url)) {
      throw new HeadraceError(
        `${shown} is only the first page of several, so nothing of it was loaded. To read them all, give the source http: { url }, and run it without this URL.`,
      );
    }
    checkSize(shown, Number(response.headers.get('content-length')));
    await pipeline(async function* () {
      let bytes = 0;
      for await (const chunk of body as AsyncIterable<Uint8Array>) {
        silence.refresh();
        checkSize(shown, (bytes += chunk.length));
        yield chunk;
      }
    }, createWriteStream(target));
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof HeadraceError) throw error;
    const cause = error instanceof Error && error.cause ? error.cause : error;
    throw new Error(`Could not download ${shown}: ${messageOf(cause)}.`, { cause: error });
  } finally {
    clearTimeout(silence);
    signal.removeEventListener('abort', cancel);
    request.abort();
  }
}
