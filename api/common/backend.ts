import type { Store } from '../../engine/lake/store/store.js';
import type { Orchestrator } from '../../temporal/orchestrator.js';

/** What the API serves from. It is a class so that Nest can inject it by its type. */
export abstract class Backend {
  abstract readonly store: Store;
  abstract readonly orchestrator: Orchestrator;
}
