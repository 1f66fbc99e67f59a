import type { StepContext } from '../lake/step-context.js';
import { HeadraceError } from '../support/errors.js';
import type { RunConnector } from './connector.js';
import { fileConnector } from './files/connector.js';

/** The connectors that a run takes its inputs from, in order. Kafka is not among them, since a stream drives it. */
export function runConnectors(context: StepContext): RunConnector[] {
  return [fileConnector(context)];
}

export function runConnector(context: StepContext, name: string): RunConnector {
  const found = runConnectors(context).find((connector) => connector.name === name);
  if (!found) throw new HeadraceError(`This worker has no ${name} connector. Upgrade Headrace.`);
  return found;
}
