import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { postAlert } from '../../engine/runs/alerts/webhook.js';

async function postTo(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const alert = { pipeline: 'shop', message: 'Sold out', idempotencyKey: 'key' };
  return postAlert(`http://127.0.0.1:${server.address().port}/secret`, alert, new AbortController().signal);
}

test.each([
  [302, { location: '/elsewhere' }, { mayPass: false }],
  [429, { 'retry-after': '7' }, { mayPass: true, retryAfterSeconds: 7 }],
  [503, { 'retry-after': '90000' }, { mayPass: true, retryAfterSeconds: 3600 }],
])('a webhook that answers %i has not taken the alert', async (status, headers, expected) => {
  const refusal = await postTo((request, response) => response.writeHead(status, headers).end(request.url));
  expect(refusal).toEqual({ reason: `The webhook answered ${status}`, ...expected });
});

test('a lost connection is reported without the address', async () => {
  expect(await postTo(({ socket }) => socket.destroy())).toEqual({
    reason: 'The webhook cannot be reached (ECONNRESET)',
    mayPass: true,
  });
});
