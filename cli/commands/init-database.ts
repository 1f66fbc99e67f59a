import { join } from 'node:path';
import { initFromDatabase } from '../../engine/authoring/init-database.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { withoutPasswords } from '../../engine/platform/support/urls.js';
import { formatTable, print } from '../output/terminal.js';

/** `init` for `--from URL --table T`. */
export async function initDatabase(name: string, from: string[], tables: string[] | undefined): Promise<void> {
  if (!tables) throw new UsageError('Name the tables of this database to read, as in --table orders customers.');
  if (from.length > 1) throw new UsageError('With --table, --from takes the address of one database.');
  const folder = join('pipelines', name);
  const written = await initFromDatabase({ name, url: from[0]!, tables, folder });
  for (const { table, columns, key, cursor, warnings } of written.tables) {
    const rows = columns.map(({ header, databaseType, name, type, scale }) => [
      header,
      databaseType,
      name,
      scale === undefined ? type : `${type}(${scale})`,
    ]);
    print(formatTable(rows, [table, 'type there', 'column', 'type']));
    print(`\nKey: ${key.join(', ') || 'none'}. Cursor: ${cursor ?? 'none'}.`);
    for (const warning of warnings) print(`Check: ${warning}`);
    print('');
  }
  print(`Wrote ${folder}: ${written.files.join(', ')}`);
  if (written.unsetSecret) {
    print(
      'The password was not saved. Put it in this line, add that to .env in this folder, and keep .env out of Git:',
    );
    print(`  ${written.unsetSecret}="${withoutPasswords(from[0]!)}"`);
  }
  print(`Next: headrace run ${name}`);
}
