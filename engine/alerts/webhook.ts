import { codeOf } from '../support/errors.js';
import type { Alert } from './alerts.js';

const TIMEOUT_MS = 10_000;
const PASSING_STATUSES = [408, 425, 429];

/** Why a webhook did not take an alert. It never quotes the URL, which is a secret. */
export interface Refusal {
  reason: string;
  mayPass: boolean;
  retryAfterSeconds?: number;
}

/** Slack reads these three as markup, with which a value in a row could mention a whole channel. */
const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

function bodyOf({ id, pipeline, kind, name, message, rows, raisedAt, idempotencyKey }: Alert): string {
  return JSON.stringify({
    text: escaped(`${pipeline}: ${message}`),
    mrkdwn: false,
    unfurl_links: false,
    alert: { id, pipeline, kind, name, message, rows, raisedAt, idempotencyKey },
  });
}

/** Posts an alert in the form of a Slack incoming webhook. Gives nothing if it was taken. */
export async function postAlert(address: string, alert: Alert, signal: AbortSignal): Promise<Refusal | undefined> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username)
    return { reason: 'HEADRACE_WEBHOOK_URL must be an http or https URL without a user name', mayPass: false };

  const request = new AbortController();
  const abort = (): void => request.abort();
  const timeout = setTimeout(abort, TIMEOUT_MS);
  signal.addEventListener('abort', abort);
  try {
    const { ok, status, headers } = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'idempotency-key': alert.idempotencyKey },
      body: bodyOf(alert),
      // Following one would turn the POST into a GET, whose success says nothing.
      redirect: 'manual',
      signal: request.signal,
    });
    if (ok) return undefined;
    return {
      reason: `The webhook answered ${status}`,
      mayPass: status >= 500 || PASSING_STATUSES.includes(status),
      retryAfterSeconds: Math.min(Math.max(Number(headers.get('retry-after')), 0), 3600) || undefined,
    };
  } catch (error) {
    signal.throwIfAborted();
    const fault = request.signal.aborted ? 'no answer in time' : codeOf((error as Error).cause);
    return { reason: `The webhook cannot be reached (${fault ?? 'the connection failed'})`, mayPass: true };
  } finally {
    clearTimeout(timeout);
    signal.removeEventListener('abort', abort);
    request.abort();
  }
}
