import { significantDigits } from '../../platform/duckdb/values.js';

const DAY_MS = 86_400_000;
/** Day 0 of a workbook, for every date from March 1900 on. */
export const EPOCH_1900 = Date.UTC(1899, 11, 30);
export const EPOCH_1904 = Date.UTC(1904, 0, 1);
/** Excel counts a 29 February 1900, which never was, as this day. */
const PHANTOM_DAY = 60;
/** Under a clock format, a smaller number is a length of time. A larger one is a date whose day is hidden. */
const MAX_ELAPSED_DAYS = 366;

/** What a number format says about the number. A `mask` such as 00000 or 000-0000 marks a code. */
export type CellFormat = 'date' | 'time' | 'elapsed' | 'number' | { mask: string };

const BUILT_IN_DATES = [14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58];
const BUILT_IN_TIMES = [18, 19, 20, 21, 32, 33, 45, 47];

export const BUILT_IN_FORMATS: ReadonlyMap<number, CellFormat> = new Map<number, CellFormat>([
  ...BUILT_IN_DATES.map((id) => [id, 'date'] as const),
  ...BUILT_IN_TIMES.map((id) => [id, 'time'] as const),
  [46, 'elapsed'],
]);

export function customFormat(code: string): CellFormat {
  if (/\[(h+|m+|s+)\]/i.test(code.replace(/"[^"]*"/g, ''))) return 'elapsed';
  const mask = code.replace(/["\\]/g, '');
  if (/^0[0 -]*0$/.test(mask)) return { mask };
  const letters = code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, '');
  if (/[dy]/i.test(letters)) return 'date';
  if (/[hs]/i.test(letters)) return 'time';
  return /m/i.test(letters) ? 'date' : 'number';
}

/** Excel writes 0.1 as 0.10000000000000001. Digits that no double gives were written exactly by another tool, and stay. */
function numberText(value: string): string {
  if (!/[.e]/i.test(value)) return value;
  const number = Number(value);
  const digits = significantDigits(value);
  if (digits.length <= 15 || digits.length > 100) return String(number);
  return significantDigits(number.toPrecision(digits.length)) === digits ? String(number) : value;
}

function masked(value: string, mask: string): string {
  const width = mask.replace(/\D/g, '').length;
  if (!/^\d+$/.test(value) || value.length > width) return numberText(value);
  const digits = [...value.padStart(width, '0')];
  return mask.replace(/0/g, () => digits.shift()!);
}

/** As 26:15:00, with milliseconds if there are any. */
function elapsedText(days: number): string {
  const milliseconds = Math.round(Math.abs(days) * DAY_MS);
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
  const rest = new Date(milliseconds % 3_600_000).toISOString().slice(13, 23).replace('.000', '');
  return `${days < 0 ? '-' : ''}${hours}${rest}`;
}

function dateText(days: number, epoch: number): string | undefined {
  const isBeforePhantom = epoch === EPOCH_1900 && days >= 1 && days < PHANTOM_DAY;
  const moment = new Date(epoch + Math.round((isBeforePhantom ? days + 1 : days) * DAY_MS));
  if (Number.isNaN(moment.getTime())) return undefined;
  if (epoch === EPOCH_1900 && Math.floor(days) === PHANTOM_DAY) return '1900-02-29';
  return moment
    .toISOString()
    .replace(/(T00:00:00\.000|\.000)?Z$/, '')
    .replace('T', ' ');
}

/** The text of a cell that holds a number: dates and times as ISO, and codes with the zeros that the sheet shows. */
export function numericCellText(value: string, format: CellFormat, epoch: number): string {
  if (typeof format === 'object') return masked(value, format.mask);
  const days = Number(value);
  if (format === 'number' || !Number.isFinite(days)) return numberText(value);
  const isTimeOnly = format === 'time' ? days < MAX_ELAPSED_DAYS : days >= 0 && days < 1;
  if (format === 'elapsed' || isTimeOnly) return elapsedText(days);
  return dateText(days, epoch) ?? numberText(value);
}
