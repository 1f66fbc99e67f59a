import { join } from 'node:path';
import { initPipeline } from '../../engine/authoring/init.js';
import type { Proposal } from '../../engine/authoring/propose.js';
import { namesOf } from '../../engine/definition/lookup.js';
import { formatCount, plural } from '../../engine/support/text.js';
import { formatTable, print } from '../output/terminal.js';
import { absoluteInput, type ReadOptions } from '../read-options.js';

interface InitOptions extends ReadOptions {
  from: string;
  predict?: string;
}

function shellWord(text: string): string {
  return /^[\w./:,=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The date order goes into the definition. The other flags tell of one file, and a run of it needs them again. */
function runArguments({ from, decimalMark, encoding, separator, sheet }: InitOptions): string {
  const flags = Object.entries({ 'decimal-mark': decimalMark, encoding, separator, sheet });
  return [from, ...flags.flatMap(([flag, value]) => (value === undefined ? [] : [`--${flag}`, value]))]
    .map(shellWord)
    .join(' ');
}

function describeKey({ key }: Proposal): string {
  const choice = key.isWholeRow
    ? 'every column, since no few of them identify a row. Name a better one in pipeline.ts if there is one.'
    : `${namesOf(key.columns).join(', ')}. A later row with the same key replaces the earlier, so check that this identifies a row.`;
  const repeats = `\nRepeats: ${plural(key.repeatedRows, 'row')} equal to an earlier one in every column will count once. To keep them apart, add an id column to the file.`;
  return `Key: ${choice}${key.repeatedRows > 0 ? repeats : ''}`;
}

export async function init(name: string, options: InitOptions): Promise<void> {
  const { from, predict, ...read } = options;
  const folder = join('pipelines', name);
  const { proposal, warnings, template } = await initPipeline({
    name,
    from: absoluteInput(from),
    folder,
    predict,
    read,
  });
  const { columns, model } = proposal;

  print(`Read ${plural(proposal.rows, 'row')} of ${from}.\n`);
  print(
    formatTable(
      columns.map((column) => [
        column.header.slice(0, 40),
        column.name,
        column.type,
        formatCount(column.nulls),
        formatCount(column.distinct),
      ]),
      ['header', 'column', 'type', 'blank', 'distinct'],
    ),
  );
  print(`\n${describeKey(proposal)}`);
  if (model) print(`Model: ${model.task} of ${model.label.name}, from ${namesOf(model.features).join(', ')}.`);
  for (const doubt of warnings) print(`Check: ${doubt}`);
  print(`\nWrote ${folder}: ${Object.keys(template.files()).join(', ')}`);
  print(`Next: headrace run ${name} ${runArguments(options)}`);
}
