/** Where a Temporal server is. */
export interface TemporalSettings {
  address: string;
  namespace: string;
  /** Its web interface, if known. */
  uiUrl?: string;
}

/** The server that the environment names, if it names one. */
export function externalTemporal(): TemporalSettings | undefined {
  const { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: namespace, TEMPORAL_UI_URL: uiUrl } = process.env;
  return address
    ? { address, namespace: namespace || 'default', uiUrl: uiUrl?.replace(/\/$/, '') || undefined }
    : undefined;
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
