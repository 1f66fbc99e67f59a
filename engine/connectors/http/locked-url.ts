import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from 'node:crypto';

const CIPHER = 'aes-256-gcm';

/** A link to the next page may repeat a credential, so a checkpoint keeps it encrypted under the credentials themselves. */
export class UrlLock {
  private readonly key: Buffer;

  constructor(credentials: string, salt: string) {
    this.key = scryptSync(credentials, salt, 32);
  }

  lock(url: URL): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.key, nonce);
    const text = Buffer.concat([cipher.update(url.href), cipher.final()]);
    return Buffer.concat([nonce, cipher.getAuthTag(), text]).toString('base64');
  }

  /** Undefined if the credentials have changed since. */
  unlock(locked: string): URL | undefined {
    const bytes = Buffer.from(locked, 'base64');
    const decipher = createDecipheriv(CIPHER, this.key, bytes.subarray(0, 12)).setAuthTag(bytes.subarray(12, 28));
    try {
      return new URL(Buffer.concat([decipher.update(bytes.subarray(28)), decipher.final()]).toString());
    } catch {
      return undefined;
    }
  }
}
