import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { literal } from '../support/sql.js';
import { DUCKDB_VERSION } from './pins.js';
import { download, PROCESSOR, provision } from './provision.js';

export type ExtensionName = 'ducklake' | 'postgres_scanner' | 'mysql_scanner' | 'sqlite_scanner' | 'httpfs' | 'excel';

/** DuckDB's own downloads are signed, not pinned. It checks the signature before it runs any of the file. */
async function requireSigned(url: string, path: string): Promise<void> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  try {
    await connection.run(`load ${literal(path)}`);
  } catch (error) {
    throw new Error(`${url} is not an extension that DuckDB signed for this version and platform`, { cause: error });
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** The path of a DuckDB extension. Wherever it came from, DuckDB checks its signature on loading. */
export async function findExtension(name: ExtensionName): Promise<string> {
  const fileName = `${name}.duckdb_extension`;
  const { HEADRACE_DUCKDB_EXTENSIONS: ownFolder, HEADRACE_DUCKDB_DOWNLOAD_URL: mirror } = process.env;
  if (ownFolder && existsSync(resolve(ownFolder, fileName))) return resolve(ownFolder, fileName);

  const platform = `${process.platform === 'darwin' ? 'osx' : process.platform}_${PROCESSOR}`;
  return provision({
    title: `DuckDB's ${name} extension`,
    cachePath: join(`duckdb-${DUCKDB_VERSION}-${platform}`, fileName),
    setting: 'HEADRACE_DUCKDB_EXTENSIONS',
    async fromPackageClient(scratch) {
      const { fileFromWheel } = await import('./wheel.js');
      return fileFromWheel(`duckdb-extension-${name.replace('_', '-')}`, DUCKDB_VERSION, fileName, scratch);
    },
    async fromUpstream(scratch) {
      const url = `${mirror ?? 'https://extensions.duckdb.org'}/v${DUCKDB_VERSION}/${platform}/${fileName}.gz`;
      await writeFile(join(scratch, fileName), gunzipSync(await download(url)));
      await requireSigned(url, join(scratch, fileName));
      return join(scratch, fileName);
    },
  });
}
