import { Injectable } from '@nestjs/common';
import type { Response } from 'express';
import { LRUCache } from 'lru-cache';
import { sum } from '../../engine/platform/support/collections.js';

const MAX_BYTES = 100e6;

/**
 * A cache of JSON responses. Entries never expire, so a key must name everything that its response depends on, such as
 * the publication. Concurrent requests for one key share one computation.
 */
@Injectable()
export class Answers {
  private readonly cache = new LRUCache<string, Buffer, () => Promise<unknown>>({
    maxSize: MAX_BYTES,
    sizeCalculation: (json, key) => json.length + key.length,
    ignoreFetchAbort: true,
    fetchMethod: async (_key, _stale, { context: compute }) => Buffer.from(JSON.stringify(await compute())),
  });

  json(key: unknown[], compute: () => Promise<unknown>): Promise<Buffer> {
    return this.cache.forceFetch(JSON.stringify(key), { context: compute });
  }

  async value<T>(key: unknown[], compute: () => Promise<T>): Promise<T> {
    return JSON.parse((await this.json(key, compute)).toString()) as T;
  }
}

/** Sends JSON that is already text. Joining its parts would copy them, and large buffers make V8 collect its whole heap. */
export function sendJson(response: Response, ...parts: (string | Buffer)[]): void {
  response.setHeader('Content-Type', 'application/json; charset=utf-8');
  response.setHeader('Content-Length', sum(parts.map((part) => Buffer.byteLength(part))));
  for (const part of parts) response.write(part);
  response.end();
}
