import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import type { ConnectionParameters } from './connection-string.js';

/** The password from the parameters, or else from the first matching line of the password file, if that is private. */
export function passwordFor(parameters: ConnectionParameters, host: string, port: number): string {
  if (parameters.password) return parameters.password;
  const path = parameters.passfile || join(homedir(), '.pgpass');
  const mode = statSync(path, { throwIfNoEntry: false })?.mode;
  const lines = mode === undefined || mode & 0o077 ? [] : readFileSync(path, 'utf8').split(/\r?\n/);
  const wanted = [host.startsWith('/') ? 'localhost' : host, String(port), parameters.dbname, parameters.user];
  for (const line of lines) {
    const fields = line.match(/(?:\\.|[^\\:])+/g)?.map((field) => field.replace(/\\(.)/g, '$1')) ?? [];
    if (fields[4] && wanted.every((value, index) => fields[index] === '*' || fields[index] === value)) return fields[4];
  }
  throw new Error(`the server asks for a password, and neither the address nor ${path} has one`);
}

const METHODS = {
  authenticationCleartextPassword: 'password',
  authenticationMD5Password: 'md5',
  authenticationSASL: 'scram-sha-256',
  authenticationOk: 'none',
};

function refusal(parameters: ConnectionParameters, method: string, mechanisms: string[] = []): string | undefined {
  const { channel_binding: binding, require_auth: required } = parameters;
  if (binding === 'require' && !mechanisms.includes('SCRAM-SHA-256-PLUS'))
    return 'channel_binding is "require", and the server does not offer it';
  const listed = required?.split(',') ?? [];
  const isAllowed = !required || (required.startsWith('!') ? !listed.includes(`!${method}`) : listed.includes(method));
  return isAllowed ? undefined : `require_auth is "${required}", and the server's method is ${method}`;
}

/** A client that enforces `channel_binding=require` and `require_auth`, which node-postgres ignores. */
export function clientClassFor(parameters: ConnectionParameters): typeof pg.Client {
  return class extends pg.Client {
    constructor(config?: string | pg.ClientConfig) {
      super(config);
      let isChecked = false;
      for (const [event, method] of Object.entries(METHODS)) {
        // Registered before the client's own listeners, so no password is sent to a server that is refused.
        this.connection.once(event, ({ mechanisms }: { mechanisms?: string[] }) => {
          const problem = isChecked ? undefined : refusal(parameters, method, mechanisms);
          isChecked = true;
          if (!problem) return;
          this.connection.emit('error', new Error(problem));
          this.connection.stream.destroy();
        });
      }
    }
  };
}
