import type { CheckedSource } from '../source-options.js';
import type { SourcePlan } from '../source.js';
import type { ConnectorName, ConnectorPlans } from './index.js';

/** A source as its connector needs it to be: with the connector's plan, and perhaps other defaults. */
export type ConnectedSource = Omit<CheckedSource, ConnectorName> &
  ConnectorPlans &
  Pick<SourcePlan, 'followsDeletions'>;

/** What a connector's compiler sees of a source. A function cannot be part of a plan. */
export type DeclaredSource = Omit<CheckedSource, 'extract'>;
