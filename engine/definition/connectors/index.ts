import type { Compilation } from '../compilation.js';
import type { CheckedSource } from '../source-options.js';
import type { SourcePlan } from '../source.js';
import { compileDatabase, databaseOptions, type DatabaseDefinition } from './database.js';
import { compileExtract, extractOptions, type ExtractDefinition } from './extract.js';
import { compileHttp, httpOptions, type HttpDefinition, type HttpPlan } from './http.js';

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

/** A source as its connector needs it to be: with the connector's plan, and perhaps other defaults. */
export type ConnectedSource = Omit<CheckedSource, ConnectorName> &
  ConnectorPlans &
  Pick<SourcePlan, 'followsDeletions'>;

/** What a connector's compiler sees of a source. A function cannot be part of a plan. */
export type DeclaredSource = Omit<CheckedSource, 'extract'>;

type Compiler = (
  compilation: Compilation,
  sourcePath: string[],
  source: DeclaredSource,
) => ConnectedSource | Promise<ConnectedSource>;

const COMPILERS: Record<ConnectorName, Compiler> = {
  database: compileDatabase,
  http: compileHttp,
  extract: compileExtract,
};

export async function compileConnector(
  compilation: Compilation,
  sourcePath: string[],
  source: CheckedSource,
): Promise<ConnectedSource> {
  const [name, second] = (Object.keys(COMPILERS) as ConnectorName[]).filter((each) => source[each]);
  if (second) throw compilation.errorAt([...sourcePath, second], `a source may have ${name} or ${second}, not both.`);
  return name ? COMPILERS[name](compilation, sourcePath, source) : (source as ConnectedSource);
}
