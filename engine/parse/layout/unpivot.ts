import type { ColumnPlan, SourcePlan } from '../../definition/source.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { cellLineSql } from '../formats/cell-lines.js';
import { matchHeaders } from './headers.js';
import { scratchFiles, type BatchFiles } from '../parts.js';
import { periodOf } from './periods.js';
import { fieldName, type IntakeContext, type Table } from '../table.js';
import { loadRows } from './totals.js';

export type UnpivotRules = Pick<SourcePlan, 'unpivot'> & {
  columns: readonly Pick<ColumnPlan, 'name' | 'type' | 'aliases'>[];
};

/** How the columns of one wide file become rows. */
interface Unpivoting {
  /** The positions of the columns that every row keeps. */
  kept: number[];
  /** For each column of values, by its name: the position of each period's column. */
  measures: Map<string, Map<string, number>>;
  periodColumn: string;
}

/** Undefined for a file that has no columns of periods, or is long already. */
function unpivotingOf({ unpivot, columns }: UnpivotRules, headers: string[]): Unpivoting | undefined {
  if (!unpivot) return undefined;
  const declared = matchHeaders(columns, headers);
  if (declared.has(unpivot.period)) return undefined;
  const { type } = columns.find(({ name }) => name === unpivot.period)!;
  const taken = new Set(declared.values());
  const groups = new Map<string, Map<string, number>>();
  for (const [position, header] of headers.entries()) {
    const found = taken.has(position) ? undefined : periodOf(header);
    if (!found || (type !== 'text' && (found.grain === 'year') !== (type === 'integer'))) continue;
    const group = groups.get(found.measure) ?? new Map<string, number>();
    if (!group.has(found.period)) groups.set(found.measure, group.set(found.period, position));
  }

  // "Sales 2023" fills the column sales if there is one. The largest other group fills the column for values.
  const labels = [...groups.keys()].sort((a, b) => groups.get(b)!.size - groups.get(a)!.size);
  const free = columns.filter(({ name }) => !declared.has(name) && name !== unpivot.period);
  const named = matchHeaders(
    free,
    labels.map((label) => label || unpivot.value),
  );
  const rest = labels.findIndex((_, index) => ![...named.values()].includes(index));
  if (rest >= 0 && !named.has(unpivot.value) && !declared.has(unpivot.value)) named.set(unpivot.value, rest);
  if (named.size === 0) return undefined;

  const measures = new Map([...named].map(([name, index]) => [name, groups.get(labels[index]!)!]));
  const moved = new Set([...measures.values()].flatMap((group) => [...group.values()]));
  return {
    kept: [...headers.keys()].filter((position) => !moved.has(position)),
    measures,
    periodColumn: unpivot.period,
  };
}

function longHeaders(headers: string[], { kept, measures, periodColumn }: Unpivoting): string[] {
  return [...kept.map((position) => headers[position]!), periodColumn, ...measures.keys()];
}

/** A file's headers as a source sees them. */
export function headersFor(source: UnpivotRules, headers: string[]): string[] {
  const unpivoting = unpivotingOf(source, headers);
  return unpivoting ? longHeaders(headers, unpivoting) : headers;
}

function longRowsSql({ kept, measures }: Unpivoting, { columns, relation }: BatchFiles): string {
  const raw = (position: number | undefined): string =>
    position === undefined ? 'null::varchar' : identifier(columns[position]!.column);
  const groups = [...measures.values()];
  const cells = groups.flatMap((group) => [...group]).sort((a, b) => a[1] - b[1]);
  const periods = cells.filter(([period], index) => cells.findIndex(([other]) => other === period) === index);
  const each = (sql: (period: string, position: number) => string): string =>
    `unnest([${periods.map(([period, position]) => sql(period, position)).join(', ')}])`;
  const fields = [
    ...kept.map(raw),
    each((period) => literal(period)),
    ...groups.map((group) => each((period) => raw(group.get(period)))),
  ];
  return `select ${cellLineSql(
    '_line',
    each((_, position) => String(position + 1)),
  )} as _line,
    ${fields.map((sql, position) => `${sql} as ${fieldName(position)}`).join(', ')} from ${relation}`;
}

/** The table with one row for each of its rows and periods, if the source asks for that. */
export function unpivoted(table: Table, source: UnpivotRules, { session, scratch }: IntakeContext): Table {
  const unpivoting = unpivotingOf(source, table.headers);
  if (!unpivoting) return table;
  return {
    ...table,
    headers: longHeaders(table.headers, unpivoting),
    mayHaveTotals: false,
    async load(parts) {
      const wide = scratchFiles(scratch, table.headers);
      const { misshapen, warnings } = await loadRows(session, table, wide);
      await parts.addRows(session, longRowsSql(unpivoting, wide));
      return {
        misshapen: misshapen && `select * replace (${cellLineSql('line', '0')} as line) from (${misshapen})`,
        warnings,
      };
    },
  };
}
