import { createServer, type AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';
export const USUAL_API_PORT = 4100;

function tryPort(port: number): Promise<number | undefined> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(undefined));
    server.listen(port, LOOPBACK, () => {
      const taken = (server.address() as AddressInfo).port;
      server.close(() => resolve(taken));
    });
  });
}

/** `preferred` if it is free, or else any free port. */
export async function freePort(preferred: number): Promise<number> {
  const port = (await tryPort(preferred)) ?? (await tryPort(0));
  if (port === undefined) throw new Error(`No port is free on ${LOOPBACK}`);
  return port;
}
