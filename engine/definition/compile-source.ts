import { fingerprint } from '../support/fingerprint.js';
import { isUrl } from '../support/urls.js';
import type { Compilation } from './compilation.js';
import { compileSampleQuery } from './compile-sample.js';
import type { CheckedSource } from './source-options.js';
import { SQL_TYPES, type SourcePlan } from './source.js';
import type { Column } from './table.js';

export const SITUATION_DATE: Column = { name: 'situation_date', type: 'DATE' };

/** The columns that a silver query sees in a source. */
export function sourceColumns(source: Pick<SourcePlan, 'columns'>): Column[] {
  return [...source.columns.map(({ name, type }) => ({ name, type: SQL_TYPES[type] })), SITUATION_DATE];
}

export async function compileSource(
  compilation: Compilation,
  name: string,
  source: CheckedSource,
): Promise<SourcePlan> {
  const optionPath = ['sources', name];
  if (SITUATION_DATE.name in source.columns) {
    throw compilation.errorAt([...optionPath, 'columns', SITUATION_DATE.name], 'every source has this column already.');
  }
  const columns = Object.entries(source.columns).map(([columnName, column]) => ({ name: columnName, ...column }));
  for (const part of source.key) compilation.column([...optionPath, 'key'], columns, part);
  await compilation.declare(name, sourceColumns({ columns }));

  const checks: SourcePlan['checks'] = [];
  for (const [checkName, { expect, message }] of Object.entries(source.checks)) {
    await compilation.requireCondition([...optionPath, 'checks', checkName], name, expect);
    checks.push({ name: checkName, expect, message: message ?? `breaks the check ${checkName} (${expect})` });
  }

  const sample = source.sample && {
    sql: await compileSampleQuery(compilation, [...optionPath, 'sample'], source.sample.file),
    rows: source.sample.rows,
  };
  return {
    ...source,
    name,
    columns,
    checks,
    sample,
    files: source.files.map((reference) => (isUrl(reference) ? reference : compilation.pathOf(reference))),
    fingerprint: fingerprint([columns, source.key, checks.map(({ expect }) => expect)]),
  };
}
