import { isS3, type Storage } from './storage.js';

export async function openStorage(root: string): Promise<Storage> {
  return isS3(root)
    ? new (await import('./s3.js')).S3Storage(root)
    : new (await import('./folder.js')).FolderStorage(root);
}
