import type { Readable } from 'node:stream';

export interface StoredFile {
  key: string;
  bytes: number;
  modifiedAt: Date;
}

/** Files that every worker can reach, by keys such as `accidents/bronze_accidents/x.parquet`. */
export interface Storage {
  /** The folder or `s3://` address that keys are relative to. */
  readonly root: string;
  /** Whether it is meant for workers on several machines. */
  readonly isRemote: boolean;
  /** Stores a local file under `key`. It may be moved rather than copied, so do not use `path` afterwards. */
  adopt(path: string, key: string): Promise<void>;
  /** The file appears only once it is complete. */
  write(key: string, body: Readable): Promise<void>;
  read(key: string): Promise<Readable>;
  /** Every file below a folder's key, or all for ''. */
  list(folder: string): Promise<StoredFile[]>;
  remove(key: string): Promise<void>;
  removeFolder(folder: string): Promise<void>;
}

export const isS3 = (root: string): boolean => root.startsWith('s3://');

/** The path or URL by which DuckDB reads a stored file. */
export const addressOf = (storage: Storage, key: string): string => `${storage.root}/${key}`;
