import type { StepContext } from '../../lake/step-context.js';
import type { Store } from '../../lake/store/store.js';
import type { StoredPlan } from '../../definition/stored-plans.js';

/** What the loops of a stream need. They hold no session, which would keep its DuckDB from ever being replaced. */
export interface StreamContext extends Pick<StepContext, 'store' | 'plan' | 'runId'> {
  planId: string;
  signal: AbortSignal;
  /** Runs `work` on a session of its own. */
  step<T>(work: (context: StepContext) => Promise<T>): Promise<T>;
}

export function streamContext(store: Store, { id, plan }: StoredPlan, signal: AbortSignal): StreamContext {
  const common = { store, plan, runId: `${plan.name}-stream` };
  return {
    ...common,
    planId: id,
    signal,
    step: (work) => store.lake.withUncachedSession(signal, (session) => work({ ...common, session, log: () => {} })),
  };
}
