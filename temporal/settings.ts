import { readFileSync } from 'node:fs';

/** Where a Temporal server is. */
export interface TemporalSettings {
  address: string;
  namespace: string;
  /** Its web interface, if known. */
  uiUrl?: string;
  /** It comes from TEMPORAL_ADDRESS, so its TLS settings and API key are read from the environment too. */
  isExternal?: boolean;
}

export interface ConnectionSettings {
  address: string;
  apiKey?: string;
  tls?:
    | boolean
    | { serverRootCACertificate?: Buffer; clientCertPair?: { crt: Buffer; key: Buffer }; serverNameOverride?: string };
}

/** The server that the environment names, if it names one. */
export function externalTemporal(): TemporalSettings | undefined {
  const { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: namespace, TEMPORAL_UI_URL: uiUrl } = process.env;
  if (!address) return undefined;
  return {
    address,
    namespace: namespace || 'default',
    uiUrl: uiUrl?.replace(/\/$/, '') || undefined,
    isExternal: true,
  };
}

/** Options for a client's or a worker's connection. The settings have the names that Temporal's own CLI gives them. */
export function connectionSettings({ address, isExternal }: TemporalSettings): ConnectionSettings {
  if (!isExternal) return { address };
  const { TEMPORAL_API_KEY, TEMPORAL_TLS, TEMPORAL_TLS_SERVER_NAME } = process.env;
  const [serverRootCACertificate, crt, key] = ['SERVER_CA_CERT', 'CLIENT_CERT', 'CLIENT_KEY'].map((name) => {
    const path = process.env[`TEMPORAL_TLS_${name}_PATH`];
    return path ? readFileSync(path) : undefined;
  });
  if (!crt !== !key)
    throw new Error('set both TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH, or neither');
  const tls = {
    serverRootCACertificate,
    clientCertPair: crt && key && { crt, key },
    serverNameOverride: TEMPORAL_TLS_SERVER_NAME || undefined,
  };
  const usesTls = TEMPORAL_TLS
    ? !/^(false|0|no|off)$/i.test(TEMPORAL_TLS)
    : Boolean(TEMPORAL_API_KEY || Object.values(tls).some(Boolean));
  return { address, apiKey: TEMPORAL_API_KEY || undefined, tls: usesTls && tls };
}

/** One queue for each database, so that two installations on one Temporal never take each other's work. */
export function taskQueueOf(installationId: string): string {
  return `headrace-${installationId.slice(0, 8)}`;
}

export function workflowUrl({ uiUrl, namespace }: TemporalSettings, workflowId: string): string | null {
  return uiUrl
    ? `${uiUrl}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(workflowId)}`
    : null;
}
