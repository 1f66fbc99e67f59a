import { createWriteStream } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import {
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  paginateListObjectsV2,
  S3ServiceException,
  type S3Client,
} from '@aws-sdk/client-s3';
import { byName, isClutter, MissingInputError } from '../../parse/inputs.js';
import { checkSize } from '../../parse/limits.js';
import { requireNoTableAmong, requireNoTableAt } from '../../parse/formats/table-formats.js';
import { s3Access } from '../../platform/storage/s3-access.js';
import { s3Client } from '../../platform/storage/s3.js';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import { findSecret, readEnvironment } from '../../platform/support/secrets.js';

export interface S3Object {
  /** `s3://BUCKET/KEY` */
  address: string;
  /** Changes with its content. Empty if there is no such object. */
  etag: string;
}

const statusOf = (error: unknown): number =>
  (error instanceof S3ServiceException && error.$metadata.httpStatusCode) || 0;

/** An outage is a plain error, so that the step is tried again. */
async function withBucket<T>(
  address: string,
  work: (client: S3Client, Bucket: string, Key: string) => Promise<T>,
): Promise<T> {
  const [, bucket, key = ''] = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/s.exec(address) ?? [];
  if (!bucket)
    throw new HeadraceError(`${address} is not a valid address. Write s3://BUCKET/KEY, or s3://BUCKET/FOLDER/.`);
  const keys = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN'];
  const client = s3Client(
    s3Access(`Reading ${address}`, {
      ...readEnvironment(),
      ...Object.fromEntries(keys.map((name) => [name, findSecret(name)])),
    }),
  );
  try {
    return await work(client, bucket, key);
  } catch (error) {
    const status = statusOf(error);
    if (error instanceof HeadraceError) throw error;
    if (status < 300 || status >= 500 || status === 408 || status === 429)
      throw new Error(`Could not read ${address}: ${messageOf(error)}`, { cause: error });
    const { name } = error as Error;
    if (name === 'NoSuchKey')
      throw new MissingInputError(`There is no object or folder at ${address}. Check the address.`);
    throw new HeadraceError(
      `${address} cannot be read: ${name} (${status}). Check the bucket, AWS_REGION, and the rights of your AWS credentials.`,
    );
  } finally {
    client.destroy();
  }
}

/** Looks for a table's log in each folder above a key, as far as the credentials may list them. */
async function requireOutsideTables(client: S3Client, Bucket: string, key: string): Promise<void> {
  const names = key.split('/');
  for (const depth of names.keys()) {
    const folder = names.slice(0, depth);
    await requireNoTableAt(['s3:/', Bucket, ...folder].join('/'), async (child) => {
      const Prefix = [...folder, child, ''].join('/');
      const listing = await client
        .send(new ListObjectsV2Command({ Bucket, Prefix, MaxKeys: 100 }))
        .catch((error: unknown) => {
          if (![403, 404].includes(statusOf(error))) throw error;
        });
      return (listing?.Contents ?? []).map(({ Key = '' }) => Key.slice(Prefix.length));
    });
  }
}

/** The object at an address, or else those below it, in the order of their names. */
export function listObjects(address: string): Promise<S3Object[]> {
  return withBucket(address, async (client, Bucket, Key) => {
    await requireOutsideTables(client, Bucket, Key);
    const isFolder = Key === '' || Key.endsWith('/');
    if (!isFolder) {
      // The right to read one object is enough for this, unlike for a listing.
      const head = await client.send(new HeadObjectCommand({ Bucket, Key })).catch((error: unknown) => {
        if (![403, 404].includes(statusOf(error))) throw error;
      });
      if (head) return [{ address, etag: head.ETag ?? '' }];
    }
    const Prefix = isFolder ? Key : `${Key}/`;
    const found: S3Object[] = [];
    for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
      requireNoTableAmong(
        `s3://${Bucket}/`,
        Contents.map(({ Key: key = '' }) => key),
      );
      for (const { Key: key = '', ETag: etag = '' } of Contents) {
        if (!key.endsWith('/') && !key.slice(Prefix.length).split('/').some(isClutter))
          found.push({ address: `s3://${Bucket}/${key}`, etag });
      }
    }
    return found.length > 0 || isFolder ? found.sort((a, b) => byName(a.address, b.address)) : [{ address, etag: '' }];
  });
}

/** Saves an object under `scratch`. Its path ends as its key does, since names such as `state=Ohio` are data. */
export function fetchObject(
  address: string,
  scratch: string,
  abortSignal: AbortSignal,
): Promise<{ path: string; etag: string }> {
  return withBucket(address, async (client, Bucket, Key) => {
    const {
      Body,
      ETag = '',
      ContentLength = 0,
    } = await client.send(new GetObjectCommand({ Bucket, Key }), { abortSignal });
    checkSize(address, ContentLength);
    // A key may have parts that a path may not.
    const names = Key.split('/').map((name) =>
      /^\.*$/.test(name) ? '_' : Buffer.byteLength(name) > 255 ? name.slice(-80) : name,
    );
    const path = join(scratch, 'objects', ...names);
    await mkdir(dirname(path), { recursive: true });
    await pipeline(Body as Readable, createWriteStream(path), { signal: abortSignal });
    return { path, etag: ETag };
  });
}
