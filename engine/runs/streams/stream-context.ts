import type { Plan } from '../../definition/pipeline.js';
import type { StepContext } from '../../lake/step-context.js';
import type { Store } from '../../lake/store/store.js';

/** What the loops of a stream need. They hold no session, which would keep its DuckDB from ever being replaced. */
export interface StreamContext extends Pick<StepContext, 'store' | 'plan' | 'runId'> {
  signal: AbortSignal;
  /** Runs `work` on a session of its own. */
  step<T>(work: (context: StepContext) => Promise<T>): Promise<T>;
}

export function streamContext(store: Store, plan: Plan, signal: AbortSignal): StreamContext {
  const common = { store, plan, runId: `${plan.name}-stream` };
  return {
    ...common,
    signal,
    step: (work) => store.lake.withUncachedSession(signal, (session) => work({ ...common, session, log: () => {} })),
  };
}
