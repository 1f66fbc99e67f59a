import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { DeleteObjectCommand, GetObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { s3Access, type S3Access } from './s3-access.js';
import type { Storage, StoredFile } from './storage.js';

export function s3Client(access: S3Access): S3Client {
  return new S3Client({
    ...access,
    followRegionRedirects: true,
    forcePathStyle: access.endpoint !== undefined,
    // Many servers other than Amazon's lack the newer checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
  });
}

export class S3Storage implements Storage {
  readonly isRemote = true;
  private readonly client: S3Client;
  private readonly bucket: string;
  private readonly prefix: string;

  constructor(readonly root: string) {
    const [bucket = '', ...folders] = root.slice('s3://'.length).split('/');
    this.bucket = bucket;
    this.prefix = folders.map((folder) => `${folder}/`).join('');
    this.client = s3Client(s3Access());
  }

  adopt(path: string, key: string): Promise<void> {
    return this.write(key, createReadStream(path));
  }

  async write(key: string, body: Readable): Promise<void> {
    await new Upload({
      client: this.client,
      params: { ...this.object(key), Body: body },
      partSize: 16 * 2 ** 20,
    }).done();
  }

  async read(key: string): Promise<Readable> {
    return (await this.client.send(new GetObjectCommand(this.object(key)))).Body as Readable;
  }

  async list(folder: string): Promise<StoredFile[]> {
    const files: StoredFile[] = [];
    const search = { Bucket: this.bucket, Prefix: this.prefix + (folder && `${folder}/`) };
    for await (const { Contents = [] } of paginateListObjectsV2({ client: this.client }, search)) {
      for (const { Key = '', Size = 0, LastModified = new Date() } of Contents) {
        files.push({ key: Key.slice(this.prefix.length), bytes: Size, modifiedAt: LastModified });
      }
    }
    return files;
  }

  async remove(key: string): Promise<void> {
    await this.client.send(new DeleteObjectCommand(this.object(key)));
  }

  async removeFolder(folder: string): Promise<void> {
    for (const { key } of await this.list(folder)) await this.remove(key);
  }

  private object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + key };
  }
}
