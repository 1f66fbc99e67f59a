import { join } from 'node:path';
import { initPipeline } from '../../engine/authoring/init.js';
import type { ProposedSource } from '../../engine/authoring/propose.js';
import { databaseKindOf } from '../../engine/definition/connectors/database.js';
import { namesOf } from '../../engine/definition/lookup.js';
import { listed } from '../../engine/parse/wording.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { formatCount, plural } from '../../engine/platform/support/text.js';
import { formatTable, print } from '../output/terminal.js';
import { absoluteInput, type ReadOptions } from '../read-options.js';
import { initDatabase } from './init-database.js';
import { initDbt } from './init-dbt.js';

const CELL_LENGTH = 24;

interface InitOptions extends ReadOptions {
  from?: string[];
  fromDbt?: string;
  predict?: string;
  table?: string[];
}

function shellWord(text: string): string {
  return /^[\w./:,=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

const cut = (text: string, length: number): string => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

/** A line for each column, with its values in the first rows at the right. */
function describeColumns({ columns, preview }: ProposedSource): string {
  const rows = columns.map(({ header, name, type, scale, nulls, distinct }, position) => [
    cut(header, 40),
    name,
    scale === undefined ? type : `${type}(${scale})`,
    formatCount(nulls),
    formatCount(distinct),
    ...preview.map((row) => cut(String(row[position] ?? ''), CELL_LENGTH)),
  ]);
  return formatTable(rows, [
    'header',
    'column',
    'type',
    'null',
    'distinct',
    ...preview.map((_, index) => `row ${index + 1}`),
  ]);
}

function describeKey({ key, isSnapshot }: ProposedSource): string {
  if (key.ground)
    return `Key: ${namesOf(key.columns).join(', ')}. Taken for ${key.ground}: a later row with the same key replaces the earlier.`;
  if (isSnapshot)
    return "Key: none, since no labels identify a row. Each file replaces all earlier ones (mode: 'snapshot').";
  return (
    'Key: none, since no column surely identifies a row. Equal rows all count, and files that overlap double nothing.\n' +
    "If later files revise earlier rows, set a key or mode: 'snapshot' in pipeline.ts."
  );
}

function describeSource(source: ProposedSource, isOnlyOne: boolean): string {
  const { name, totalRows, files, unpivot } = source;
  return [
    `Read ${plural(totalRows, 'row')} of ${listed(files)}${isOnlyOne ? '' : ` for the source ${name}`}.`,
    ...(unpivot ? [`The columns that are periods became rows, with ${unpivot.period} and ${unpivot.value}.`] : []),
    '',
    describeColumns(source),
    '',
    describeKey(source),
  ].join('\n');
}

export async function init(name: string, { from, fromDbt, predict, table, ...read }: InitOptions): Promise<void> {
  if (fromDbt !== undefined) return initDbt(name, fromDbt);
  if (!from) throw new UsageError('Give --from with files or a database, or --from-dbt with a dbt project.');
  if (table || from.some(databaseKindOf)) return initDatabase(name, from, table);
  const folder = join('pipelines', name);
  const { proposal, warnings, template } = await initPipeline({
    name,
    from: from.map(absoluteInput),
    folder,
    predict,
    read,
  });
  const { sources, model } = proposal;
  print(sources.map((source) => describeSource(source, sources.length === 1)).join('\n\n'));
  if (model) print(`Model: ${model.task} of ${model.label.name}, from ${namesOf(model.features).join(', ')}.`);
  for (const warning of warnings) print(`Check: ${warning}`);
  print(`\nWrote ${folder}: ${Object.keys(template.files()).join(', ')}`);
  print(`Next: headrace run ${name} ${from.map(shellWord).join(' ')}`);
}
