import { periodOf } from '../layout/periods.js';

const FORMULA_ERROR = '#(?:DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\\?)';

/** What statistical tables and spreadsheets write where there is no figure. */
export const PLACEHOLDER = `[-–—−:.…*?xX×_]{1,5}|\\((?:[A-Z]{1,2}|-)\\)|\\[[a-z]{1,3}\\]|[nN][./] ?[aAdD]\\.?|na|None|none|Null|\\\\N|${FORMULA_ERROR}`;

const IS_PLACEHOLDER = new RegExp(`^(?:${PLACEHOLDER}|NA|#N/A|NULL|null|NaN|nan)(?: [a-z]{1,3})?$`);
/** A number, date or time in any form, perhaps with a sign, a currency or a footnote flag. */
const IS_FIGURE =
  /^[-+−(]?\p{Sc}? ?[-+−]?[.,]?\p{Nd}[\p{Nd}\s.,:/'’+()%*−TZeE年月日\p{Sc}-]*(?: [a-z]{1,2}| ?[AP]M| UTC)?$/u;

export type CellKind = 'blank' | 'placeholder' | 'figure' | 'text';

/** A rough sorting of cells, good enough to tell a table's rows from its headers and notes. */
export function kindOf(cell: string | undefined): CellKind {
  const text = cell?.trim() ?? '';
  if (text === '') return 'blank';
  if (IS_PLACEHOLDER.test(text)) return 'placeholder';
  return IS_FIGURE.test(text) || periodOf(text)?.measure === '' ? 'figure' : 'text';
}

/** The number of fields up to the last one that holds something. */
export function filledWidth(fields: readonly string[]): number {
  return fields.findLastIndex((field) => field.trim() !== '') + 1;
}

export function filledCount(fields: readonly string[]): number {
  return fields.filter((field) => field.trim() !== '').length;
}

/** Of equally common numbers, the greatest. */
export function commonest(numbers: number[]): number {
  const tally = new Map<number, number>();
  for (const number of numbers) tally.set(number, (tally.get(number) ?? 0) + 1);
  return [...tally].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}
