import type { HttpCursor, HttpPlan } from '../../definition/connectors/http.js';
import { isDateType, type ColumnPlan, type Epoch } from '../../definition/source.js';
import { SPREADSHEET_1970 } from '../../parse/values/date-sql.js';
import { HeadraceError } from '../../platform/support/errors.js';
import type { Pull } from '../pull.js';

const MOMENT = /^(\d{4}-\d\d-\d\d)(?:([T ])(\d\d:\d\d(?::\d\d)?)(\.\d+)? ?(Z|[-+]\d\d(?::?\d\d)?)?)?$/;
const NUMBER = /^-?\d+(\.\d+)?$/;

const UNIT_MS: Partial<Record<Epoch, number>> = {
  days: 86_400_000,
  spreadsheet: 86_400_000,
  seconds: 1000,
  ms: 1,
  us: 0.001,
};

function wallClock([, day, , time = '00:00', fraction = '']: RegExpExecArray): number {
  return Date.parse(`${day}T${time}Z`) + Number(`0${fraction}`) * 1000;
}

/** The values of a cursor column, as text. An API is asked in the form in which it writes them itself. */
export class CursorValues {
  constructor(
    private readonly cursor: HttpCursor,
    private readonly column: ColumnPlan,
  ) {}

  /** Milliseconds in one unit of a time that is a number. */
  private unitOf(text: string): number {
    const { epoch } = this.column;
    if (epoch !== 'auto') return (epoch && UNIT_MS[epoch]) ?? NaN;
    return Number(text) < 1e11 ? 1000 : Number(text) < 1e14 ? 1 : 0.001;
  }

  /** For a time, milliseconds since 1970. NaN for what cannot be read. */
  private rank(text: string): number {
    const isTime = isDateType(this.column.type);
    if (NUMBER.test(text))
      return isTime
        ? (Number(text) - (this.column.epoch === 'spreadsheet' ? SPREADSHEET_1970 : 0)) * this.unitOf(text)
        : Number(text);
    const parts = isTime && MOMENT.exec(text);
    if (!parts) return NaN;
    const [, sign = '', hours = 0, minutes = 0] = /([-+])(\d\d):?(\d\d)?/.exec(parts[5] ?? '') ?? [];
    return wallClock(parts) - Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  }

  highest(values: (string | null | undefined)[]): string | undefined {
    let [best, bestRank]: [string | undefined, number] = [undefined, -Infinity];
    for (const value of values) {
      const rank = value ? this.rank(value) : NaN;
      if (rank > bestRank) [best, bestRank] = [value!, rank];
    }
    return best;
  }

  /**
   * What the next run asks for. A time is never later than `startedAt`: a row on an early page may have changed while
   * later pages were read, and one row dated in the future would hide every change until then.
   */
  since(highest: string, startedAt: number): string {
    const isTime = isDateType(this.column.type);
    const { lookback = isTime ? 3600 : 100 } = this.cursor;
    const back = isTime ? lookback * 1000 + Math.max(0, this.rank(highest) - startedAt) : lookback;
    if (back === 0) return highest;
    if (NUMBER.test(highest)) {
      const lowered = BigInt(highest.split('.')[0]!) - BigInt(Math.ceil(isTime ? back / this.unitOf(highest) : back));
      return String(lowered < 0n && !highest.startsWith('-') ? 0 : lowered);
    }
    const parts = MOMENT.exec(highest)!;
    const [, , separator, time = '', fraction = '', zone = ''] = parts;
    const iso = new Date(wallClock(parts) - back).toISOString();
    const day = iso.slice(0, 10);
    return separator ? day + separator + iso.slice(11, 11 + time.length) + fraction.replace(/\d/g, '0') + zone : day;
  }

  unreadable(source: string): HeadraceError {
    return new HeadraceError(
      `${source}: no row's ${this.cursor.column} is a number or a time such as 2024-01-31T12:00:00Z, so it cannot be the cursor. Choose another column, or say with epoch what its numbers count.`,
    );
  }
}

/** The cursor's place among the source's columns, and its values. */
export function cursorOf({
  source,
  options: { cursor },
}: Pull<HttpPlan, unknown>): { index: number; values: CursorValues } | undefined {
  const index = source.columns.findIndex(({ name }) => name === cursor?.column);
  return cursor && { index, values: new CursorValues(cursor, source.columns[index]!) };
}
