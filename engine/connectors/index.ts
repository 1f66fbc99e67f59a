import type { StepContext } from '../lake/step-context.js';
import { HeadraceError } from '../platform/support/errors.js';
import type { InputRequest, RunConnector } from './connector.js';
import { databaseConnector } from './database/connector.js';
import { extractConnector } from './extract/connector.js';
import { fileConnector } from './files/connector.js';
import { httpConnector } from './http/connector.js';
import { pullConnector } from './pull.js';

/** The connectors that a run takes its inputs from, in order. Kafka is not among them, since a stream drives it. */
export function runConnectors(context: StepContext, request: InputRequest): RunConnector[] {
  return [
    fileConnector(context, request),
    pullConnector(databaseConnector, context, request),
    pullConnector(httpConnector, context, request),
    pullConnector(extractConnector, context, request),
  ];
}

export function runConnector(context: StepContext, request: InputRequest, name: string): RunConnector {
  const found = runConnectors(context, request).find((connector) => connector.name === name);
  if (!found) throw new HeadraceError(`This worker has no ${name} connector. Upgrade Headrace.`);
  return found;
}
