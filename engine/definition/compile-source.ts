import { isS3 } from '../platform/storage/storage.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { isUrl } from '../platform/support/urls.js';
import type { Compilation } from './compilation.js';
import { compileSampleQuery } from './compile-sample.js';
import { compileConnector } from './connectors/compile-connector.js';
import { requireSecretsInUrl } from './connectors/credentials.js';
import type { CheckedSource } from './source-options.js';
import {
  defaultMissingWords,
  rowKeyOf,
  isNumberType,
  ROW_ID,
  sqlTypeOf,
  type ColumnPlan,
  type SourcePlan,
} from './source.js';
import type { Column } from './table.js';

export const SITUATION_DATE: Column = { name: 'situation_date', type: 'DATE' };

/** A source's declared columns, with their SQL types. */
export function declaredColumns({ columns }: Pick<SourcePlan, 'columns'>): Column[] {
  return columns.map((column) => ({ name: column.name, type: sqlTypeOf(column) }));
}

/** The columns that a silver query sees in a source. */
export function sourceColumns(source: Pick<SourcePlan, 'columns' | 'key'>): Column[] {
  const rowId = source.key.length === 0 ? [{ name: ROW_ID, type: 'UUID' }] : [];
  return [...declaredColumns(source), SITUATION_DATE, ...rowId];
}

/** The first option that cannot go with the others, and why. */
function conflictIn({
  key,
  mode,
  replaceBy,
  deleteWhen,
  duplicates,
  columns,
}: CheckedSource): [string, string] | undefined {
  if (mode === 'append' && key.length > 0)
    return ['key', "with mode 'append' every row counts, so none is replaced by its key. Remove key, or the mode."];
  if (mode === 'append' && replaceBy)
    return ['replaceBy', "with mode 'append' no row is replaced. Remove one of the two."];
  if (key.length > 0) return undefined;
  if (deleteWhen) return ['deleteWhen', 'a row can delete only its key. Give the source one.'];
  if (duplicates && duplicates !== 'last')
    return ['duplicates', 'this is about rows that share a key. Give the source one, or remove it.'];
  if (ROW_ID in columns)
    return [
      'columns',
      `a source without a key gets a column ${ROW_ID}. Make yours the key, or rename it and give "${ROW_ID}" as its alias.`,
    ];
  return undefined;
}

export function withDefaults(
  declared: CheckedSource['columns'],
  onUnreadable: CheckedSource['onUnreadable'] = 'quarantine',
): ColumnPlan[] {
  return Object.entries(declared).map(([name, { missing, offset, onUnreadable: own, ...column }]) => ({
    name,
    ...column,
    missing: missing ?? defaultMissingWords(column.type),
    offset: offset ?? (column.type === 'timestamp' ? 'utc' : 'drop'),
    onUnreadable: own ?? onUnreadable,
  }));
}

/** The columns of the source or reference table at `optionPath`. */
export function compileColumns(
  compilation: Compilation,
  optionPath: string[],
  declared: CheckedSource['columns'],
  onUnreadable?: CheckedSource['onUnreadable'],
): ColumnPlan[] {
  const columns = withDefaults(declared, onUnreadable);
  for (const { name, flagOf } of columns) {
    const at = [...optionPath, 'columns', name, 'flagOf'];
    if (flagOf && !isNumberType(compilation.named(at, 'column', columns, flagOf).type))
      throw compilation.errorAt(at, `only a number has footnote flags, and ${flagOf} is none.`);
  }
  return columns;
}

function checkUnpivot(
  compilation: Compilation,
  optionPath: string[],
  columns: ColumnPlan[],
  { unpivot }: Pick<CheckedSource, 'unpivot'>,
): void {
  if (!unpivot) return;
  const at = (option: string): string[] => [...optionPath, 'unpivot', option];
  const period = compilation.named(at('period'), 'column', columns, unpivot.period);
  if (!['integer', 'date', 'text'].includes(period.type))
    throw compilation.errorAt(at('period'), `${period.name} must be an integer for years, a date, or text.`);
  if (compilation.named(at('value'), 'column', columns, unpivot.value) === period)
    throw compilation.errorAt(at('value'), 'the period and the value need a column each.');
}

/** `takesTombstones` is for the source of a stream whose tombstones delete their keys. */
export async function compileSource(
  compilation: Compilation,
  name: string,
  given: CheckedSource,
  takesTombstones = false,
): Promise<SourcePlan> {
  const optionPath = ['sources', name];
  const { onUnreadable, ...source } = {
    ...(await compileConnector(compilation, optionPath, given)),
    ...(takesTombstones && { followsDeletions: true }),
  };
  if (SITUATION_DATE.name in source.columns) {
    throw compilation.errorAt([...optionPath, 'columns', SITUATION_DATE.name], 'every source has this column already.');
  }
  const columns = compileColumns(compilation, optionPath, source.columns, onUnreadable);
  checkUnpivot(compilation, optionPath, columns, source);
  compilation.requireColumns([...optionPath, 'key'], columns, source.key);
  const { key, replaceBy } = source;
  compilation.requireColumns([...optionPath, 'descriptions'], columns, Object.keys(source.descriptions ?? {}));
  compilation.requireColumns([...optionPath, 'replaceBy'], columns, replaceBy ?? []);
  compilation.requireColumns([...optionPath, 'person'], columns, source.person ? [source.person] : []);
  const conflict = conflictIn(given);
  if (conflict) throw compilation.errorAt([...optionPath, conflict[0]], conflict[1]);
  await compilation.declare(name, sourceColumns({ columns, key }));
  const deleteWhen =
    source.deleteWhen && (await compilation.condition([...optionPath, 'deleteWhen'], name, source.deleteWhen));

  const checks: SourcePlan['checks'] = [];
  for (const [checkName, { expect, message }] of Object.entries(source.checks)) {
    const sql = await compilation.condition([...optionPath, 'checks', checkName], name, expect);
    checks.push({ name: checkName, expect: sql, message: message ?? `breaks the check ${checkName} (${expect})` });
  }

  const sample = source.sample && {
    sql: await compileSampleQuery(compilation, [...optionPath, 'sample'], source.sample.file),
    rows: source.sample.rows,
  };
  const mode = replaceBy ? 'snapshot' : (source.mode ?? 'upsert');
  // In a feed of changes, a later row is meant to replace an earlier one.
  const isFeed = deleteWhen !== undefined || source.http?.cursor !== undefined;
  const duplicates = source.duplicates ?? (key.length === 0 || isFeed ? 'last' : 'quarantine');
  const rules = [mode, replaceBy, deleteWhen, duplicates === 'quarantine', source.followsDeletions === true];
  for (const reference of source.files) requireSecretsInUrl(compilation, [...optionPath, 'files'], reference);
  return {
    ...source,
    name,
    mode,
    deleteWhen,
    duplicates,
    columns,
    checks,
    sample,
    files: source.files.map((reference) =>
      isUrl(reference) || isS3(reference) ? reference : compilation.pathOf(reference),
    ),
    fingerprint: fingerprint([columns, source.key, checks.map(({ expect }) => expect), ...rules]),
  };
}

/** Whether `columns` have the source's key and `situation_date`, by name and type. */
export function hasIdentityOf(source: SourcePlan, columns: readonly Column[]): boolean {
  return sourceColumns(source)
    .filter((column) => column === SITUATION_DATE || rowKeyOf(source).includes(column.name))
    .every((needed) => columns.some(({ name, type }) => name === needed.name && type === needed.type));
}
