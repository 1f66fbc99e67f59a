import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { parse } from 'pg-connection-string';
import { UsageError } from '../support/errors.js';
import type { ConnectionParameters } from './connection-string.js';

const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];

/** The files in ~/.postgresql that libpq uses unasked. */
const USUAL_FILES = {
  sslrootcert: 'root.crt',
  sslcrl: 'root.crl',
  sslcert: 'postgresql.crt',
  sslkey: 'postgresql.key',
};

/** Names every file of certificates, so that node-postgres and libpq trust the same authorities. */
export function withCertificateFiles(given: ConnectionParameters): ConnectionParameters {
  const parameters = { ...given };
  if (parameters.sslrootcert === 'system')
    parameters.sslrootcert = process.env.SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync) || SYSTEM_BUNDLES[0];
  for (const [name, file] of Object.entries(USUAL_FILES)) {
    const path = parameters[name] || join(homedir(), '.postgresql', file);
    if (existsSync(path)) parameters[name] = path;
    else if (parameters[name]) throw new UsageError(`${path} does not exist. Correct ${name}`);
  }
  if (parameters.sslmode?.startsWith('verify') && !parameters.sslrootcert)
    throw new UsageError(
      `sslmode=${parameters.sslmode} needs the authority's certificate. Name its file with sslrootcert=FILE, or use ` +
        'sslrootcert=system',
    );
  return parameters;
}

/** As in libpq, the certificate is verified whenever there is a root certificate, and its name only by `verify-full`. */
export function tlsOptions(parameters: ConnectionParameters): ConnectionOptions | false {
  const { host, sslmode = '', sslrootcert = '', sslcert = '', sslkey = '', sslcrl } = parameters;
  if (sslmode === 'disable') return false;
  const query = new URLSearchParams({ sslmode, sslrootcert, sslcert, sslkey });
  const ssl = parse(`postgresql://?${query}`, { useLibpqCompat: true }).ssl as ConnectionOptions;
  // Without `host`, Node would check the certificate of an IP address against the name localhost.
  return { ...ssl, host, crl: sslcrl && readFileSync(sslcrl) };
}
