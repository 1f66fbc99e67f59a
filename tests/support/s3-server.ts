import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { CreateBucketCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { startSeaweedFs } from '../../bench/support/seaweedfs.js';

/** Serves S3 under a path only, as Supabase does, and notes each request. */
async function underPath(port, prefix, requests) {
  const gateway = createServer((asked, answer) => {
    if (!asked.url.startsWith(`${prefix}/`)) return answer.writeHead(404).end();
    const options = {
      host: '127.0.0.1',
      port,
      path: asked.url.slice(prefix.length),
      method: asked.method,
      // The signature covers the whole path.
      headers: { ...asked.headers, 'x-forwarded-prefix': prefix },
    };
    requests.push(`${options.method} ${options.path}\n`);
    const passed = request(options, (given) => given.pipe(answer.writeHead(given.statusCode, given.headers)));
    asked.pipe(passed.on('error', () => answer.destroy()));
  });
  await once(gateway.listen(0, '127.0.0.1'), 'listening');
  return gateway;
}

/**
 * Starts SeaweedFS with one bucket, and gives the settings for a lake in it. Under a `prefix`, it refuses the signature
 * of a key with a space.
 */
export async function startS3(users?, prefix = '/storage/v1/s3') {
  const { port, env, client, stop } = await startSeaweedFs(users);
  const requests = [];
  const gateway = await underPath(port, prefix, requests);
  const address = `http://127.0.0.1:${gateway.address().port}${prefix}`;
  return {
    env: { ...env, AWS_ENDPOINT_URL: address, AWS_ENDPOINT_URL_S3: address },
    log: () => requests.join(''),
    /** Stores `bucket/key`, or makes `bucket`. */
    put(path, text = '') {
      const [, Bucket, Key] = /^([^/]+)\/?(.*)/.exec(path);
      return client.send(
        Key ? new PutObjectCommand({ Bucket, Key, Body: Buffer.from(text) }) : new CreateBucketCommand({ Bucket }),
      );
    },
    stop: () => (gateway.close(), stop()),
  };
}
