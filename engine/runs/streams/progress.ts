import { upstreamTables } from '../../definition/automation/stream.js';
import type { Plan } from '../../definition/pipeline.js';
import type { States } from '../../lake/state.js';
import type { Publication } from '../../lake/store/publication.js';

/** How far a stream's table has been published. It is stored with each publication, for the output topic. */
export interface StreamProgress {
  /** The ledger position of the newest batch that the table reflects. */
  position: number;
  /** Whether a live model gave its scores. */
  isScored: boolean;
}

export function streamProgress(plan: Plan, states: States, previous?: Publication): { stream?: StreamProgress } {
  const { stream } = plan;
  if (!stream) return {};
  // `run --select` has left the stream's table as it was.
  if (!(stream.table in states.tables)) return { stream: publishedProgress(previous) };
  const upstream = upstreamTables(plan, stream.table);
  const positions = upstream
    .filter(({ source }) => source === stream.source)
    .map(({ name }) => states.tables[name]?.source?.position ?? 0);
  const isScored = upstream.every(({ name, model }) => !model || states.tables[name]?.modelVersion);
  return { stream: { position: Math.min(...positions), isScored } };
}

export function publishedProgress(
  publication: (Publication & { stream?: StreamProgress }) | undefined,
): StreamProgress | undefined {
  return publication?.stream;
}
