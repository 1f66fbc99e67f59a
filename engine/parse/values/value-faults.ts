import { isDateType, isNumberType, scaleOf, type ColumnPlan, type ColumnType } from '../../definition/source.js';
import { literal } from '../../platform/support/sql.js';
import { plural } from '../../platform/support/text.js';
import { isMissingSql, trimmedSql } from './text-sql.js';
import { isInexactSql, isOutOfRangeSql, type Conventions } from './value-sql.js';
import { MAX_SHOWN } from '../wording.js';

const TYPE_NAMES: Record<ColumnType, string> = {
  text: 'text',
  integer: 'a whole number',
  number: 'a number',
  decimal: 'a number',
  time: 'a time of day',
  duration: 'a length of time',
  boolean: 'true or false',
  date: 'a date',
  timestamp: 'a date and time',
};

/** One way in which a row can be wrong. `when` and `reason` are SQL. */
export interface Fault {
  when: string;
  cause: string;
  reason: string;
  /** The value can be read, but would be rounded or cut. */
  isInexact?: boolean;
}

function adviceSql({ name, type, epoch, unit }: ColumnPlan, text: string, conventions: Conventions): string {
  const advice: [pattern: string, sentence: string][] = [['#+', 'A spreadsheet column was too narrow to show it.']];
  if (isDateType(type)) {
    advice.push(['\\d+:\\d\\d\\.\\d', 'A spreadsheet has probably shortened it; export the file again.']);
    const counts = `If it is a count, give ${name} an epoch: 'days', 'seconds', 'ms' or 'us' since 1970, or 'spreadsheet'.`;
    advice.push(['-?\\d+([.,]\\d+)?', epoch ? `It was read with epoch: '${epoch}'; check that.` : counts]);
    if (conventions.dateOrder) {
      const sentence = `The file's dates were read ${conventions.dateOrder}; if that is wrong, pass --date-order.`;
      advice.push(['\\d\\d?[-/.]\\d\\d?[-/.]\\d\\d.*', sentence]);
    }
  } else if (isNumberType(type)) {
    advice.push(['[\\d.,:]+( [a-z]{1,2}|\\*+)', 'If it ends in a footnote flag, add a text column with flagOf.']);
    advice.push(['[-–—:.*]+', 'If that means no value, add it to the option missing.']);
    const sentence = `The file's decimal mark was taken to be "${conventions.decimalMark}"; if that is wrong, pass --decimal-mark.`;
    advice.push(['[-+]?\\d+[.,][\\d.,]+', sentence]);
    if (unit && unit !== 'any') advice.push(['.*\\d.*', `The unit of ${name} is ${unit}; send the value in that.`]);
  }
  const cases = advice.map(
    ([pattern, sentence]) => `when regexp_full_match(${text}, '${pattern}') then ${literal(sentence)}`,
  );
  return `case ${cases.join(' ')} else 'Correct it and send the row again.' end`;
}

/** What is the matter with a value that would not fit exactly, and how to keep it. */
function excessOf(plan: ColumnPlan): [problem: string, advice: string] {
  const { name, type } = plan;
  if (type === 'text') return ['has a zero byte or a broken character', 'Correct it'];
  if (type === 'date') return ['has a time of day', `Make ${name} a timestamp`];
  if (type === 'decimal') return [`has more than ${plural(scaleOf(plan), 'place')}`, `Raise the scale of ${name}`];
  if (type === 'number') return ['has more digits than a double keeps', `Make ${name} an integer, a decimal or text`];
  return ['is finer than a microsecond', `Make ${name} text`];
}

/** The ways in which a column can fail to hold text that is there. `parsed` is what `parsedSql` made of `raw`. */
export function valueFaults(
  { plan, header }: { plan: ColumnPlan; header: string },
  raw: string,
  parsed: string,
  conventions: Conventions,
): Fault[] {
  const text = trimmedSql(raw);
  const shown = `${literal(`${header} is "`)} || replace(left(${text}, ${MAX_SHOWN}), chr(0), '\uFFFD') || if(length(${text}) > ${MAX_SHOWN}, '…", ', '", ')`;
  const faults: Fault[] = [];
  if (plan.type !== 'text') {
    faults.push({
      when: `case when ${parsed} is null and ${raw} is not null then not ${isMissingSql(plan, text)} end`,
      cause: `${header} is not ${TYPE_NAMES[plan.type]}`,
      reason: `${shown} || 'not ${TYPE_NAMES[plan.type]}. ' || ${adviceSql(plan, text, conventions)}`,
    });
  }
  if (plan.range) {
    const outside = `outside the range ${plan.range.map((limit) => Number(limit.toFixed(4))).join(' to ')}`;
    faults.push({
      when: isOutOfRangeSql(plan, parsed),
      cause: `${header} is ${outside}`,
      reason: `${shown} || '${outside}. Correct it and send the row again.'`,
    });
  }
  const when = isInexactSql(plan, raw, parsed, conventions);
  if (when === 'false') return faults;
  const [problem, advice] = excessOf(plan);
  const otherwise = plan.onUnreadable === 'null' ? '' : ", or give it onUnreadable: 'null' to lose what does not fit";
  const reason = `${shown} || ${literal(`which ${problem}. ${advice}${otherwise}.`)}`;
  return [...faults, { when, cause: `${header} ${problem}`, reason, isInexact: true }];
}

export function missingFault(header: string, raw: string, value: string): Fault {
  const shown = `coalesce('"' || nullif(${trimmedSql(raw)}, '') || '", which means no value', 'blank')`;
  return {
    when: `${value} is null`,
    cause: `${header} is missing`,
    reason: `${literal(`${header} is `)} || ${shown} || ', but every row needs one. Fill it in and send the row again.'`,
  };
}

export function firstFaultSql(faults: Fault[], result: (fault: Fault) => string): string {
  if (faults.length === 0) return 'null::varchar';
  return `case ${faults.map((fault) => `when ${fault.when} then ${result(fault)}`).join('\n')} end`;
}
