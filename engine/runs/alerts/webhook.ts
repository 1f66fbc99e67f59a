import { codeOf } from '../../platform/support/errors.js';
import { passingFault, send, type Answer } from '../../platform/support/http.js';
import type { Alert } from './alerts.js';

const TIMEOUT_SECONDS = 10;
const MAX_WAIT_SECONDS = 3600;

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

function refusalIn(answer: Answer): Refusal | undefined {
  if (answer.status < 300) return undefined;
  const finding = `answered ${answer.status}`;
  const fault = passingFault(answer, finding);
  return {
    reason: `The webhook ${finding}`,
    mayPass: fault !== undefined,
    retryAfterSeconds: Math.min(fault?.waitSeconds ?? 0, MAX_WAIT_SECONDS) || undefined,
  };
}

/** Posts an alert in the form of a Slack incoming webhook. Gives nothing if it was taken. */
export async function postAlert(address: string, alert: Alert, signal: AbortSignal): Promise<Refusal | undefined> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username)
    return { reason: 'HEADRACE_WEBHOOK_URL must be an http or https URL without a user name', mayPass: false };

  const headers = { 'content-type': 'application/json', 'idempotency-key': alert.idempotencyKey };
  const request = { signal, timeoutSeconds: TIMEOUT_SECONDS, headersFor: () => headers, body: bodyOf(alert) };
  return send(url, request, refusalIn).catch((error: unknown) => {
    signal.throwIfAborted();
    return { reason: `The webhook cannot be reached (${codeOf(error) ?? 'the connection failed'})`, mayPass: true };
  });
}
