import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { checkServerIdentity, type ConnectionOptions, type PeerCertificate, type SecureVersion } from 'node:tls';
import { UsageError } from '../support/errors.js';
import type { ConnectionParameters } from './connection-string.js';

const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];

/** Node and DuckDB each have an idea of their own of the system's authorities, so both are given the system's file. */
export function withSystemAuthorities(parameters: ConnectionParameters): ConnectionParameters {
  if (parameters.sslrootcert !== 'system') return parameters;
  return { ...parameters, sslrootcert: process.env.SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync) || 'system' };
}

function readIfThere(path: string | undefined, usualName: string): Buffer | undefined {
  const file = path || join(homedir(), '.postgresql', usualName);
  return existsSync(file) ? readFileSync(file) : undefined;
}

/** Unlike Node, libpq takes an IP address as the common name of a certificate that lists no addresses. */
function checkHost(host: string, certificate: PeerCertificate): Error | undefined {
  const isNamed = isIP(host) && certificate.subject.CN === host && !certificate.subjectaltname?.includes('IP Address');
  return isNamed ? undefined : checkServerIdentity(host, certificate);
}

/** As in libpq, the certificate is verified whenever there is a root certificate, and its name only by `verify-full`. */
export function tlsOptions(parameters: ConnectionParameters, host: string): ConnectionOptions {
  const { sslmode = 'prefer', sslrootcert, sslcrldir } = parameters;
  const ca = readIfThere(sslrootcert, 'root.crt');
  const mustVerify = sslmode.startsWith('verify');
  if (mustVerify && !ca && sslrootcert !== 'system') {
    throw new UsageError(
      `sslmode=${sslmode} needs the authority's certificate, and ${sslrootcert || '~/.postgresql/root.crt'} does not ` +
        'exist. Name the file with sslrootcert=FILE, or use sslrootcert=system',
    );
  }
  const cert = parameters.sslcertmode === 'disable' ? undefined : readIfThere(parameters.sslcert, 'postgresql.crt');
  const revoked = sslcrldir ? readdirSync(sslcrldir).filter((name) => /\.r\d+$/.test(name)) : [];
  return {
    ca,
    crl: [
      readIfThere(parameters.sslcrl, 'root.crl') ?? [],
      revoked.map((name) => readFileSync(join(sslcrldir!, name))),
    ].flat(),
    ...(cert && { cert, key: readIfThere(parameters.sslkey, 'postgresql.key'), passphrase: parameters.sslpassword }),
    ...(!isIP(host) && { servername: host }),
    minVersion: parameters.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: parameters.ssl_max_protocol_version as SecureVersion | undefined,
    rejectUnauthorized: mustVerify || ca !== undefined,
    checkServerIdentity: (_, certificate) => (sslmode === 'verify-full' ? checkHost(host, certificate) : undefined),
  };
}
