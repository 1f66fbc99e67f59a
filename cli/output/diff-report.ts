import type { Json, Row } from '../../engine/platform/duckdb/values.js';
import { formatCount, plural } from '../../engine/platform/support/text.js';
import type { PipelineDiff } from '../../engine/authoring/trials/diff.js';
import type { ColumnDiff } from '../../engine/authoring/trials/table-diff.js';
import type { TableDiff } from '../../engine/authoring/trials/trial.js';
import { formatTable } from './terminal.js';

const CELL_LENGTH = 60;
const EXAMPLE_COLUMNS = 8;

/** How a report is written. Every text passes through it. */
interface Style {
  heading(text: string): string;
  line(text: string): string;
  table(header: string[], rows: string[][]): string;
}

export const PLAIN: Style = {
  heading: (text) => text,
  line: (text) => text,
  table: (header, rows) => formatTable(rows, header).replace(/^/gm, '  '),
};

/** A value must not become a link, a mention, markup or another cell. */
const escaped = (text: string): string =>
  text
    .replace(/\s+/g, ' ')
    .replace(/[\\`*[\]<>|~&$]|(?<![\p{L}\d])_|_(?![\p{L}\d])|^[#+]|^-(?= )/gu, '\\$&')
    .replace(/[@#](?=\w)|:(?=\/\/)|(?<=www)\./g, '$&&#8203;');

export const MARKDOWN: Style = {
  heading: (text) => `### ${escaped(text)}`,
  line: escaped,
  table: (header, rows) =>
    [header.map(escaped), header.map(() => '---'), ...rows.map((row) => row.map(escaped))]
      .map((cells) => `| ${cells.join(' | ')} |`)
      .join('\n'),
};

function cell(value: Json | undefined): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value ?? null);
  return text.length > CELL_LENGTH ? `${text.slice(0, CELL_LENGTH - 1)}…` : text;
}

const amount = (value: number | null, signDisplay: 'auto' | 'always' = 'auto'): string =>
  value === null
    ? 'null'
    : Number(value).toLocaleString('en-US', {
        signDisplay,
        ...(Math.abs(value) < 1000 ? { maximumSignificantDigits: 6 } : { maximumFractionDigits: 2 }),
      });

const fromTo = (before: string, after: string): string => (before === after ? before : `${before} → ${after}`);

function columnRow({ name, changed, nulls, total, largestChange }: ColumnDiff): string[] {
  const share = total?.before && total.after !== null ? (total.after - total.before) / Math.abs(total.before) : 0;
  const percent =
    Math.abs(share) >= 0.00005
      ? ` (${share.toLocaleString('en-US', { style: 'percent', signDisplay: 'always', maximumFractionDigits: 2 })})`
      : '';
  return [
    name,
    changed === null ? '' : formatCount(changed),
    total ? fromTo(amount(total.before), amount(total.after)) + percent : '',
    largestChange ? amount(largestChange, 'always') : '',
    fromTo(formatCount(nulls.before), formatCount(nulls.after)),
  ];
}

function exampleRows({ examples, key }: TableDiff): string[][] {
  const pairs = (row: Row, names = Object.keys(row)): string =>
    names
      .slice(0, EXAMPLE_COLUMNS)
      .map((name) => `${name}: ${cell(row[name])}`)
      .join(', ') + (names.length > EXAMPLE_COLUMNS ? ', …' : '');
  const whole =
    (kind: string) =>
    (row: Row): string[] => {
      const own = key.filter((name) => name in row);
      return [
        kind,
        pairs(row, own),
        pairs(
          row,
          Object.keys(row).filter((name) => !own.includes(name)),
        ),
      ];
    };
  return [
    ...examples.changed.map(({ key: values, before, after }) => [
      'changed',
      pairs(values),
      Object.keys(after)
        .slice(0, EXAMPLE_COLUMNS)
        .map((name) => `${name}: ${cell(before[name])} → ${cell(after[name])}`)
        .join(', '),
    ]),
    ...examples.added.map(whole('added')),
    ...examples.removed.map(whole('removed')),
  ];
}

function describeTable(table: TableDiff, style: Style): string[] {
  const { name, status, key, columns, addedColumns, removedColumns, retypedColumns } = table;
  const shape = [
    ...(status === 'new' ? [] : addedColumns.map((column) => `adds ${column.name} (${column.type})`)),
    ...removedColumns.map((column) => `drops ${column.name}`),
    ...retypedColumns.map((column) => `makes ${column.name} ${column.after}, from ${column.before}`),
  ];
  const examples = exampleRows(table);
  const isUnpaired = status !== 'new' && key.length === 0 && table.added > 0 && table.removed > 0;
  return [
    style.heading(status === 'new' ? `${name}, a new table` : name),
    ...(shape.length > 0 ? [style.line(`The edit ${shape.join('; ')}.`)] : []),
    ...(isUnpaired ? [style.line('It has no key, so a changed row counts as one removed and one added.')] : []),
    ...(columns.length > 0
      ? [style.table(['column', 'rows changed', 'total', 'largest change', 'nulls'], columns.map(columnRow))]
      : []),
    ...(examples.length > 0 ? [style.table(['example', 'key', 'values'], examples)] : []),
  ];
}

export function diffReport(
  { pipeline, tables, reused, dropped, readers, checks, warnings, isSample }: PipelineDiff,
  style: Style,
): string {
  const differing = tables.filter(({ status }) => status !== 'same');
  const overview = tables.map(({ name, publish, status, rows, added, removed, changed }) => [
    name,
    publish ? 'yes' : '',
    status,
    fromTo(formatCount(rows.before), formatCount(rows.after)),
    ...[added, removed, changed].map(formatCount),
  ]);
  const passed = checks.filter(({ status }) => status === 'passed').length;
  const verdict =
    differing.length > 0 ? `the edit changes ${plural(differing.length, 'table')}` : 'the edit changes no table';
  const lines = [
    ...(dropped.length > 0
      ? [`No longer defined: ${dropped.join(', ')}. Those that are published will be dropped from Postgres.`]
      : []),
    ...readers.map(({ isReady, message }) => `${isReady ? 'Note' : 'Failed'}: ${message}`),
    checks.length > 0 ? `${passed} of ${plural(checks.length, 'check')} passed.` : 'No check had to be run.',
    ...checks.flatMap(({ status, message }) =>
      message ? `${status === 'failed' ? 'Failed' : 'Warning'}: ${message}` : [],
    ),
    ...warnings.map((warning) => `Note: ${warning}`),
  ];
  return [
    style.heading(`${pipeline}: ${verdict}`),
    style.line(
      `${plural(reused.length, 'table')} reused. Nothing was published.${isSample ? ' The rows are generated sample data.' : ''}`,
    ),
    ...(tables.length > 0
      ? [style.table(['table', 'published', 'status', 'rows', 'added', 'removed', 'changed'], overview)]
      : []),
    ...differing.flatMap((table) => describeTable(table, style)),
    ...lines.map((line) => style.line(line)),
  ].join('\n\n');
}
