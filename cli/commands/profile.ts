import { profileTable, type ColumnProfile, type Profile } from '../../engine/authoring/profile.js';
import { namesOf } from '../../engine/definition/lookup.js';
import type { Json } from '../../engine/platform/duckdb/values.js';
import { lakeTable } from '../../engine/lake/names.js';
import { requireTableName } from '../../engine/lake/stored-tables.js';
import { materializationOf } from '../../engine/tables/materializations/index.js';
import { formatCount, plural } from '../../engine/platform/support/text.js';
import { formatTable, print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';
import { livePlanOrFiles } from '../../engine/tables/load-plan.js';
import { readLiveTables } from '../../engine/lake/live-tables.js';

const VALUE_WIDTH = 20;
const SHOWN_VALUES = 3;

function brief(value: Json): string {
  if (typeof value === 'number') return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  const text = typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value);
  return text.length > VALUE_WIDTH ? `${text.slice(0, VALUE_WIDTH - 1)}…` : text;
}

function describeCommonest({ commonest, distinct }: ColumnProfile): string {
  if (distinct > SHOWN_VALUES && commonest[0]?.count === 1) return 'all different';
  return commonest
    .slice(0, SHOWN_VALUES)
    .map(({ value, count }) => `${brief(value)} (${formatCount(count)})`)
    .join(', ');
}

function describeProfile(name: string, { rows, columns }: Profile): string {
  const lines = columns.map((column) => [
    column.name,
    brief(column.type.toLowerCase()),
    formatCount(column.nulls),
    formatCount(column.distinct),
    brief(column.min),
    brief(column.max),
    describeCommonest(column),
  ]);
  return `${name}: ${plural(rows, 'row')}\n\n${formatTable(lines, ['column', 'type', 'nulls', 'distinct', 'min', 'max', 'commonest'])}`;
}

export async function profile(
  pipeline: string,
  table: string | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  const profiles: ({ table: string } & Profile)[] = [];
  await withStore(async (store) => {
    const plan = await livePlanOrFiles(store.database, pipeline);
    if (table !== undefined) requireTableName(plan, table);
    const tables =
      table === undefined ? namesOf(plan.tables.filter((each) => materializationOf(each).layer === 'silver')) : [table];
    await readLiveTables(store, pipeline, tables, async (session) => {
      for (const name of tables)
        profiles.push({ table: name, ...(await profileTable(session, lakeTable(pipeline, name))) });
    });
  });

  if (json) printJson(profiles);
  else print(profiles.map((found) => describeProfile(`${pipeline}.${found.table}`, found)).join('\n\n'));
}
