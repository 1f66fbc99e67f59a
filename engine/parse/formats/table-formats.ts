import { HeadraceError } from '../../platform/support/errors.js';

/**
 * Table formats keep deleted and replaced rows in their data files, and only a log says which files count. Each is known
 * by the folder of that log, and Iceberg's, whose name is a common one, by the files in it.
 */
const FORMATS: { name: string; folder: string; file: RegExp; query: string }[] = [
  { name: 'a Delta Lake', folder: '_delta_log', file: /^/, query: "DuckDB's delta_scan" },
  { name: 'a Hudi', folder: '.hoodie', file: /^/, query: 'Spark or Trino' },
  {
    name: 'an Iceberg',
    folder: 'metadata',
    file: /^(v\d+|\d+-[\w-]+)(\.gz)?\.metadata\.json(\.gz)?$|^version-hint\.text$|^snap-.+\.avro$|-m\d+\.avro$/,
    query: "DuckDB's iceberg_scan",
  },
];

function refusal(table: string, { name, query }: (typeof FORMATS)[number]): HeadraceError {
  return new HeadraceError(
    `${table} is ${name} table, whose files also hold deleted and outdated rows, so none was read. ` +
      `Export its current rows to Parquet, for example with ${query}, and give that file, or a folder that holds no such table.`,
  );
}

/** Refuses a listing that shows a table's log. `paths` are relative to `root`, which ends with a slash. */
export function requireNoTableAmong(root: string, paths: string[]): void {
  for (const path of paths) {
    const names = path.split('/');
    for (const format of FORMATS) {
      const at = names.findIndex((name, index) => name === format.folder && format.file.test(names[index + 1] ?? ''));
      if (at >= 0) throw refusal(root + names.slice(0, at).join('/'), format);
    }
  }
}

/** Refuses a folder that is a table's own. `namesIn` lists a folder of that name within it, if there is one. */
export async function requireNoTableAt(folder: string, namesIn: (child: string) => Promise<string[]>): Promise<void> {
  for (const format of FORMATS)
    if ((await namesIn(format.folder)).some((name) => format.file.test(name))) throw refusal(folder, format);
}
