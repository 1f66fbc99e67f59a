import { isDateType, isNumberType } from '../definition/source.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import { ROW_LABEL } from '../parse/layout/column-names.js';
import type { InspectedColumn, Inspection } from './inspect.js';
import { identifier, identifiers } from '../platform/support/sql.js';

const MOST_CANDIDATES = 8;
const MOST_KEY_COLUMNS = 4;
/** Each costs a pass over the rows. */
const MOST_TRIALS = 40;
/** Fewer rows than this are unique in their places or years by chance. */
const LEAST_LISTED_ROWS = 10;
const LEAST_DAILY_ROWS = 30;
/** An identifier that is unique in this share of the rows was meant to be in all. */
export const NEARLY_ALL = 0.9;

/** Things that many rows of a log refer to, though each may come only once in a small file. */
const PARTY =
  /^(id_)?(customer|client|user|member|account|product|item|article|sku|store|shop|vendor|supplier|employee|patient|student|device|sensor|meter|station|site|parent|country|state|region|category|currency|status)/;
const EVENT_TIME =
  /^(date|day|time|timestamp|datetime|datum|fecha|ts)$|^(order|event|transaction|sale|purchase|booking|payment|visit|read|reading|invoice)_(date|time|at)$/;
const LINE_NUMBER = /^(line|seq|sequence|position)(_(no|nr|num|number))?$|_line$/;

export interface ProposedKey {
  /** None if no key is convincing. */
  columns: InspectedColumn[];
  ground?: 'an identifier' | 'the labels of a statistical table';
}

const isText = ({ type, flagOf }: InspectedColumn): boolean => type === 'text' && !flagOf;

/** By its name, or by values such as INV-0042 and UUIDs. */
export function isIdentifier(column: InspectedColumn): boolean {
  const { type, role, values } = column;
  if (role === 'identifier') return isText(column) || type === 'integer';
  const isNumbered = (value: string): boolean =>
    /^([A-Z]{1,10}[-_/]?\d[\d-]*|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/.test(value);
  return role === 'unknown' && isText(column) && values.length > 0 && values.every(isNumbered);
}

function isPeriod({ type, role }: InspectedColumn): boolean {
  return isDateType(type) || (role === 'period' && type !== 'number');
}

/** A number that could be added up or averaged. */
export function isMeasure(column: InspectedColumn): boolean {
  return (
    isNumberType(column.type) &&
    column.name !== ROW_LABEL &&
    ['money', 'measure', 'count', 'duration', 'unknown'].includes(column.role)
  );
}

/** Says what a row is about, rather than measuring or describing it. */
function isLabel(column: InspectedColumn): boolean {
  if (column.distinct === 0 || column.role === 'free text') return false;
  if (column.type === 'integer') return ['identifier', 'place', 'category'].includes(column.role);
  return isText(column) && !['money', 'measure', 'count', 'coordinate'].includes(column.role);
}

function* combinations<T>(items: T[], size: number): Generator<T[]> {
  if (size === 0) yield [];
  else {
    for (const [index, item] of items.entries())
      for (const rest of combinations(items.slice(index + 1), size - 1)) yield [item, ...rest];
  }
}

/** Being unique in a file is never enough: each method here needs a further reason why the columns identify a row. */
class KeyFinder {
  private readonly columns: InspectedColumn[];
  private readonly rows: number;
  private trials = 0;

  constructor(
    private readonly session: Session,
    private readonly inspection: Inspection,
  ) {
    ({ columns: this.columns, rows: this.rows } = inspection);
  }

  /** One identifier, or one with those that divide it, as an order's lines do. */
  async identifier(): Promise<InspectedColumn[] | undefined> {
    const { columns, rows } = this;
    const isLog = columns.some(({ name, type }) => isDateType(type) && EVENT_TIME.test(name));
    const named: InspectedColumn[] = [];
    for (const column of columns)
      if (column.role !== 'row number' && !(await this.isRowCounter(column))) named.push(column);
    const ids = named.filter((column) => isIdentifier(column) && (column.role === 'identifier' || column === named[0]));
    const own = ids.filter((column) => !PARTY.test(column.name) || (column === named[0] && !isLog));
    const lead = own.find(({ name }) => /^(id|uuid|guid)$/.test(name)) ?? own[0];
    if (!lead || lead.nulls > 0) return undefined;
    // A code further along says what kind a row is, unless the file is too long for it to be unique by chance.
    if (/code$/.test(lead.name) && columns.indexOf(lead) > 1 && rows < LEAST_DAILY_ROWS) return undefined;

    const lines = columns.filter(
      (column) => column !== lead && column.type === 'integer' && LINE_NUMBER.test(column.name),
    );
    if (lines.length > 0 && lead.name !== 'id' && (await this.isUnique([lead, lines[0]!]))) return [lead, lines[0]!];
    if (await this.isUnique([lead])) return [lead];
    if (lead.distinct >= rows * NEARLY_ALL) return undefined;
    const others = ids.filter((column) => column !== lead && column.nulls === 0).slice(0, 3);
    for (const other of others) {
      if (!PARTY.test(other.name) && other.distinct >= rows * NEARLY_ALL && (await this.isUnique([other])))
        return [other];
      if (await this.isUnique([lead, other])) return [lead, other];
    }
    return undefined;
  }

  /** A wide table has one row for each combination of its labels. Codes are preferred, since names get respelled. */
  async wideLabels(): Promise<InspectedColumn[] | undefined> {
    const { period, value } = this.inspection.unpivot!;
    const periodAt = this.columns.findIndex(({ name }) => name === period);
    const kept = this.columns.slice(0, periodAt).filter(({ name }) => name !== value);
    const periods = [...kept.filter(({ role }) => role === 'period'), this.columns[periodAt]!];
    const codes = kept.filter(({ role }) => role === 'identifier');
    const described = kept.filter((column) => isLabel(column) || (isText(column) && column.nulls === 0));
    for (const labels of [...(codes.length > 0 ? [codes] : []), kept.filter(isLabel), described]) {
      if (await this.isUnique([...labels, ...periods])) return [...labels, ...periods];
    }
    return undefined;
  }

  /** Labels that each come many times, and never twice together, though chance would often have paired them. */
  async grid(): Promise<InspectedColumn[] | undefined> {
    const { rows } = this;
    const dimensions = this.columns
      .filter((column) => (isLabel(column) || isPeriod(column)) && column.nulls === 0)
      .filter(({ distinct }) => distinct > 1 && distinct <= rows / 2)
      .slice(0, MOST_CANDIDATES);
    for (let size = 2; size <= MOST_KEY_COLUMNS; size++) {
      for (const key of combinations(dimensions, size)) {
        const cells = key.reduce((product, { distinct }) => product * distinct, 1);
        const isFull = rows >= cells * 0.75 && (rows >= 6 || key.some(isPeriod));
        const expectedClashes = (rows * rows) / 2 / cells;
        if (cells >= rows && (isFull || expectedClashes >= 10) && (await this.isUnique(key)))
          return this.withConstantLabels(key);
      }
    }
    return undefined;
  }

  /** A list of places, or of whatever the unnamed first column holds, with figures about each. */
  async places(): Promise<InspectedColumn[] | undefined> {
    const labels = this.columns.filter(isLabel);
    const places = labels.filter(({ role, name }) => role === 'place' || name === ROW_LABEL);
    const isEvents = this.columns.some(({ type, name }) => isDateType(type) && !/update/.test(name));
    const isListed = this.rows >= LEAST_LISTED_ROWS || places.length > 1 || places[0]?.name === ROW_LABEL;
    if (isEvents || !isListed || !places.includes(labels[0]!)) return undefined;
    const key = [...places, ...this.columns.filter(({ role }) => role === 'period')];
    return (await this.isUnique(key)) ? this.withConstantLabels(key) : undefined;
  }

  /** Nothing but figures for nearly every year, month or day of a stretch of time. */
  async series(): Promise<InspectedColumn[] | undefined> {
    const [period, other] = this.columns.filter(
      (column) => !isMeasure(column) && !column.flagOf && column.distinct > 1,
    );
    if (!period || other || !isPeriod(period) || period.type === 'timestamp' || period.nulls > 0) return undefined;
    if (this.rows < (period.type === 'date' ? LEAST_DAILY_ROWS : LEAST_LISTED_ROWS) || period.type === 'text')
      return undefined;
    const name = identifier(period.name);
    const { regularity } = await this.session.one<{ regularity: number }>(
      `select median(step) / avg(step) as regularity
       from (select ${name} - lag(${name}) over (order by ${name}) as step from ${this.inspection.relations[0]})`,
    );
    // Trading days, five of seven, still count as regular.
    return regularity >= 0.65 && regularity < 1.1 && (await this.isUnique([period]))
      ? this.withConstantLabels([period])
      : undefined;
  }

  /** A file about one country, year or indicator will be followed by those about others. */
  private withConstantLabels(key: InspectedColumn[]): InspectedColumn[] {
    const isDimension = (column: InspectedColumn): boolean =>
      isPeriod(column)
        ? column.role === 'period' || EVENT_TIME.test(column.name)
        : isLabel(column) &&
          (column.role === 'place' ||
            /^(indicator|series|variable|measure|sex|age|symbol|ticker|station|site)/.test(column.name) ||
            isIdentifier(column));
    return this.columns.filter((column) => key.includes(column) || (column.distinct === 1 && isDimension(column)));
  }

  /** A "No." that runs from 1 to the last row starts again in the next file. */
  private async isRowCounter({ name, type, distinct }: InspectedColumn): Promise<boolean> {
    if (
      type !== 'integer' ||
      !/^((row|line|sr|sl|s|serial)_)?(no|nr|num|number|index)$|^(番号|编号|編號|번호|номер)$/.test(name)
    )
      return false;
    return (
      (await countRows(this.session, `${this.inspection.relations[0]} where ${identifier(name)} > ${distinct}`)) === 0
    );
  }

  /** Whether, in each file, rows that are equal in `key` are equal in everything. */
  private async isUnique(key: InspectedColumn[]): Promise<boolean> {
    if (++this.trials > MOST_TRIALS) return false;
    const [keyNames, allNames] = [key, this.columns].map((columns) => identifiers(columns.map(({ name }) => name)));
    // Equal rows under an identifier are one row sent twice. Under labels, they are two events.
    const repeats =
      key.some(isIdentifier) && key.length === 1 ? `count(distinct row(${allNames})) > 1` : 'count(*) > 1';
    for (const relation of this.inspection.relations) {
      if (
        (await this.session.all(`select 1 from ${relation} group by ${keyNames} having ${repeats} limit 1`)).length > 0
      )
        return false;
    }
    return true;
  }
}

/** An identifier, or the labels of a statistical table. A wrong key merges rows, so in doubt there is none. */
export async function proposeKey(session: Session, inspection: Inspection): Promise<ProposedKey> {
  const finder = new KeyFinder(session, inspection);
  const { columns, unpivot } = inspection;
  const id = unpivot ? undefined : await finder.identifier();
  if (id) return { columns: id, ground: 'an identifier' };

  const isTransactions =
    columns.some(({ role, distinct, flagOf }) => role === 'free text' && !flagOf && distinct > 1) &&
    columns.some(({ role }) => role === 'money');
  const isStatistical = columns.some(isMeasure) && !isTransactions;
  const labels = unpivot
    ? await finder.wideLabels()
    : isStatistical && ((await finder.grid()) ?? (await finder.places()) ?? (await finder.series()));
  return labels ? { columns: labels, ground: 'the labels of a statistical table' } : { columns: [] };
}
