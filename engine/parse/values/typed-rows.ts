import { sqlTypeOf, type ColumnPlan, type SourcePlan } from '../../definition/source.js';
import { identifier, literal, parenthesised } from '../../platform/support/sql.js';
import { flagSql, withoutFlagSql } from '../flags.js';
import { matchHeaders } from '../layout/headers.js';
import { columnsNamed } from '../row-digest.js';
import type { ParseSettings } from '../types.js';
import { canonicalValueSql, isCanonicalIn } from './canonical-values.js';
import { firstFaultSql, missingFault, valueFaults, type Fault } from './value-faults.js';
import { castSql, guessSql, isOutOfRangeSql, parsedSql, valueSql } from './value-sql.js';

const BOOKKEEPING = '_batch, _line, situation_date';

/** The part of a source that says what its rows must be. */
export type RowRules = Pick<SourcePlan, 'columns' | 'key' | 'checks' | 'replaceBy' | 'deleteWhen' | 'followsDeletions'>;

/** An envelope column. A row that has a value in it says only that its key is gone. */
export const IS_DELETED = '_is_deleted';

export const isGoneSql = ({ hasDeletions }: ParseSettings): string =>
  hasDeletions ? `${IS_DELETED} is not null` : 'false';

/** A declared column as one file has it. */
export interface FileColumn {
  plan: ColumnPlan;
  /** The name that the user knows it by. */
  header: string;
  /** SQL for its text in bronze. */
  raw: string;
  /** An unreadable value rejects the row whatever `onUnreadable` says. In a key or a group, rows would replace each other. */
  isEssential: boolean;
}

/** Whether a fault of a column's value sends its row to quarantine. Otherwise the value becomes null, or is rounded. */
export const rejectsRow = ({ plan, isEssential }: FileColumn, { isInexact }: Pick<Fault, 'isInexact'>): boolean =>
  plan.onUnreadable !== 'null' || (isEssential && !isInexact);

/** The declared columns that the file has, by the source as it is defined now. */
export function fileColumns(source: RowRules, columns: ParseSettings['columns']): FileColumn[] {
  const headers = columns.map(({ header }) => header);
  const positions = matchHeaders(source.columns, headers);
  const stored = (name?: string): ParseSettings['columns'][number] | undefined =>
    columns[positions.get(name ?? '') ?? -1];
  const flagged = new Set(source.columns.map(({ flagOf }) => flagOf));
  return source.columns.flatMap((plan) => {
    const [own, number] = [stored(plan.name), stored(plan.flagOf)];
    const found = own ?? number;
    if (!found) return [];
    let raw = identifier(found.column);
    if (flagged.has(plan.name)) raw = withoutFlagSql(raw);
    // Rows that come back from a stream have a column for their flags already.
    if (number) raw = `coalesce(${own ? `${raw}, ` : ''}${flagSql(identifier(number.column))})`;
    const isEssential =
      plan.required || source.key.includes(plan.name) || source.replaceBy?.includes(plan.name) === true;
    return [{ plan, header: found.header, raw, isEssential }];
  });
}

/**
 * A query over the bronze rows in `relation` that gives every declared column with its type, `_batch`, `_line`,
 * `situation_date`, and `_cause` and `_reason`, which are null for an accepted row.
 */
export function typedRowsSql(source: RowRules, reading: ParseSettings, relation: string): string {
  const present = new Map(fileColumns(source, reading.columns).map((column) => [column.plan, column]));
  const guesses = [BOOKKEEPING, `${isGoneSql(reading)} as _is_gone`];
  const values = ['*'];
  const typed = ['*'];
  const faults: Fault[] = [];
  // A row that deletes its key needs nothing but that key.
  const addFault = (fault: Fault, isInKey = false): void => {
    const isExcused = !isInKey && (source.deleteWhen || source.followsDeletions);
    faults.push(isExcused ? { ...fault, when: `(${fault.when}) and not ${isDeleteSql(source)}` } : fault);
  };

  for (const [index, plan] of source.columns.entries()) {
    const column = present.get(plan);
    const name = identifier(plan.name);
    const isInKey = source.key.includes(plan.name);
    if (!column) {
      typed.push(`null::${sqlTypeOf(plan)} as ${name}`);
      if (plan.required) addFault(missingFault(plan.name, 'null::varchar', name), isInKey);
      continue;
    }
    const [raw, guess, value] = [`_raw_${index}`, `_guess_${index}`, `_value_${index}`];
    if (isCanonicalIn(reading, column)) {
      guesses.push(`${canonicalValueSql(column)} as ${value}`);
      typed.push(`${value} as ${name}`);
      continue;
    }
    guesses.push(`${column.raw} as ${raw}`, `${guessSql(plan, column.raw, reading)} as ${guess}`);
    values.push(`${parsedSql(plan, raw, guess, reading)} as ${value}`);
    typed.push(
      `${plan.range ? `if(${isOutOfRangeSql(plan, value)}, null, ${value})` : castSql(plan, value)} as ${name}`,
    );
    for (const fault of valueFaults(column, raw, value, reading))
      if (rejectsRow(column, fault)) addFault(fault, isInKey);
    if (plan.required) addFault(missingFault(column.header, raw, value), isInKey);
  }
  for (const { name, expect, message } of source.checks) {
    addFault({ when: `not ${parenthesised(expect)}`, cause: `Breaks the check ${name}`, reason: literal(message) });
  }

  return `select ${source.columns.map(({ name }) => identifier(name)).join(', ')}, ${BOOKKEEPING}, ${source.followsDeletions ? '_is_gone,' : ''}
    ${firstFaultSql(faults, ({ cause }) => literal(cause))} as _cause,
    ${firstFaultSql(faults, ({ reason }) => reason)} as _reason
  from (select ${typed.join(',\n')}
    from (select ${values.join(',\n')}
      from (select ${guesses.join(',\n')} from ${relation})))
  ${reading.hasDeletions && !source.followsDeletions ? 'where not _is_gone' : ''}`;
}

/**
 * A cheaper query for some columns alone, with `_batch` and `_line`. It includes rejected rows, with null for what is
 * unreadable. `names` may include `_is_gone`.
 */
export function typedColumnsSql(
  source: RowRules,
  names: readonly string[],
  reading: ParseSettings,
  relation: string,
): string {
  const present = fileColumns(source, reading.columns).filter(({ plan }) => names.includes(plan.name));
  const guesses: string[] = [];
  const valueOf = (plan: ColumnPlan, index: number): string => {
    const column = present.find((each) => each.plan === plan);
    if (!column) return `null::${sqlTypeOf(plan)}`;
    const [raw, guess] = [`_raw_${index}`, `_guess_${index}`];
    guesses.push(`${column.raw} as ${raw}`);
    if (isCanonicalIn(reading, column)) return canonicalValueSql({ plan, raw });
    guesses.push(`${guessSql(plan, column.raw, reading)} as ${guess}`);
    return valueSql(plan, raw, reading, guess);
  };
  const values = columnsNamed(source, names).map(
    (plan, index) => `${valueOf(plan, index)} as ${identifier(plan.name)}`,
  );
  if (names.includes('_is_gone')) {
    guesses.push(`${isGoneSql(reading)} as _is_gone`);
    values.push('_is_gone');
  }
  return `select ${['_batch, _line', ...values].join(', ')} from (select ${['_batch, _line', ...guesses].join(', ')} from ${relation})`;
}

/** SQL for whether a typed row deletes its key. */
export function isDeleteSql({
  deleteWhen,
  followsDeletions,
}: Pick<RowRules, 'deleteWhen' | 'followsDeletions'>): string {
  const byCondition = deleteWhen ? `coalesce(${parenthesised(deleteWhen)}, false)` : 'false';
  return followsDeletions ? `(_is_gone or ${byCondition})` : byCondition;
}

/** An expression that writes a bronze row as the CSV line that goes under `headerLine(reading)`. */
export function rawTextSql({ columns, separator }: Pick<ParseSettings, 'columns' | 'separator'>): string {
  const needsQuotes = literal(`["\\r\\n\\x{${separator.charCodeAt(0).toString(16)}}]`);
  const fields = columns.map(({ column }) => identifier(column)).join(', ');
  const quoted = `if(regexp_matches(_f, ${needsQuotes}), '"' || replace(_f, '"', '""') || '"', coalesce(_f, ''))`;
  return `array_to_string(list_transform([${fields}], lambda _f: ${quoted}), ${literal(separator)})`;
}
