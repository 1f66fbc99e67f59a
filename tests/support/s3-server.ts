import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { freePort } from '../../cli/stack/ports.js';
import { until } from './project.js';
import { pythonPackages } from './python.js';

const MOTO = ['moto[s3]==5.2.7', 'flask', 'flask-cors'];

const PATH = '/storage/v1/s3';

/** Serves S3 under a path only, as Supabase does. */
async function underPath(port) {
  const gateway = createServer((asked, answer) => {
    if (!asked.url.startsWith(`${PATH}/`)) return answer.writeHead(404).end();
    const options = {
      host: '127.0.0.1',
      port,
      path: asked.url.slice(PATH.length),
      method: asked.method,
      headers: asked.headers,
    };
    const passed = request(options, (given) => given.pipe(answer.writeHead(given.statusCode, given.headers)));
    asked.pipe(passed.on('error', () => answer.destroy()));
  });
  await once(gateway.listen(0, '127.0.0.1'), 'listening');
  return gateway;
}

/** Starts moto's S3 on loopback with one bucket, and gives the settings for a lake in it. */
export async function startS3() {
  const packages = await pythonPackages('test-moto-5.2.7', MOTO);
  const port = await freePort(0);
  const server = spawn('python3', ['-m', 'moto.server', '-H', '127.0.0.1', '-p', String(port)], {
    env: { ...process.env, PYTHONPATH: packages },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  server.stderr.on('data', (text) => (log += text));
  const endpoint = `http://127.0.0.1:${port}`;
  await until('the S3 server', () =>
    fetch(`${endpoint}/lakes`, { method: 'PUT' }).then(
      ({ ok }) => ok,
      () => false,
    ),
  );
  const gateway = await underPath(port);
  const address = `http://127.0.0.1:${gateway.address().port}${PATH}`;
  const env = {
    HEADRACE_LAKE: 's3://lakes/one',
    AWS_ENDPOINT_URL: address,
    AWS_ENDPOINT_URL_S3: address,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_SESSION_TOKEN: '',
  };
  return { env, log: () => log, stop: () => void (gateway.close(), server.kill()) };
}
