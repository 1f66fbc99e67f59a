import type { Compilation } from '../compilation.js';
import type { CheckedSource } from '../source-options.js';
import { compileDatabase } from './compile-database.js';
import { compileExtract } from './compile-extract.js';
import { compileHttp } from './compile-http.js';
import type { ConnectedSource, DeclaredSource } from './connected-source.js';
import type { ConnectorName } from './index.js';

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
