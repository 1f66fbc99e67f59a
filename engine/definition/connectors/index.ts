import { databaseOptions, type DatabaseDefinition } from './database.js';
import { extractOptions, type ExtractDefinition } from './extract.js';
import { httpOptions, type HttpDefinition, type HttpPlan } from './http.js';

/** The options by which a source fetches its own rows in every run that is given no files. It may have one of them. */
export interface ConnectorDefinitions extends ExtractDefinition {
  /** Reads a database. Unless `mode` is given, the source mirrors it: rows deleted there are deleted here. */
  database?: DatabaseDefinition;
  /** Reads an API, page by page. With `mode: 'snapshot'`, rows that it no longer lists are deleted. */
  http?: HttpDefinition;
}

export interface ConnectorPlans {
  database?: DatabaseDefinition;
  http?: HttpPlan;
  /** The function itself is in the plan's `code`. */
  extract?: true;
}

export type ConnectorName = keyof ConnectorPlans;

export const connectorOptions = {
  database: databaseOptions.optional(),
  http: httpOptions.optional(),
  extract: extractOptions.optional(),
};
