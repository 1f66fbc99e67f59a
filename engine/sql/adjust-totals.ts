import type { Column } from '../definition/table.js';
import { identifier, identifiers, sameValues } from '../platform/support/sql.js';
import { Differences, unionAll } from './differences.js';
import { noRowsOf, type InputChanges } from './narrowing.js';
import { fill, relationSql, type Filling, type Relation } from './relation.js';
import type { Scratch } from './scratch.js';
import { isExtreme, scaleOf, summandsSql, sumType, type Measure, type Totals } from './totals.js';

// Kept totals have one row for each group: `_set` says which grouping set it is of, `_g0`… are its values, and `_rows`
// counts its rows. Each measure has `_n`, the count of its values, and their sum `_s`. A floating-point sum also has
// `_m`, the sum of the magnitudes that are in it, and `_r`, that of those taken out since it was last computed afresh.
// For a `min` or `max`, `_s` is that value, and `_r` the same of the values taken out.

/**
 * Subtracting leaves a rounding error in proportion to what was taken out. Beyond this many times what remains, the
 * group is summed again, so its error stays near that of a fresh sum.
 */
const MAX_REMOVED_SHARE = 16;

/** A sum below this share of the magnitudes that passed through it has cancelled, and what is left may be all error. */
const MIN_SUM_SHARE = 1e-5;

export const groupNames = ({ groups }: Totals): string[] => groups.map((_, at) => `_g${at}`);

interface Figure extends Column {
  /** Its aggregate over the summands. */
  sql: string;
  /** The count without which it is zero. */
  count?: string;
  /** How the figures of several parts give one, if not as a sum. */
  extreme?: Measure['kind'];
}

function figuresOf({ measures }: Totals): Figure[] {
  const ofMeasure = ({ kind, type, isFloat }: Measure, at: number): Figure[] => {
    const count = `_n${at}`;
    const sum = (name: string, sql: string): Figure => ({ name, type: sumType(type), sql, count });
    const counted = { name: count, type: 'BIGINT', sql: `count(_a${at})` };
    const extreme = (name: string, sql: string): Figure => ({ name, type, sql, count, extreme: kind });
    if (isExtreme(kind)) return [counted, extreme(`_s${at}`, `${kind}(_a${at})`), extreme(`_r${at}`, 'null')];
    return [
      counted,
      ...(kind === 'count' ? [] : [sum(`_s${at}`, `coalesce(sum(_a${at}), 0)`)]),
      ...(isFloat ? [sum(`_m${at}`, `coalesce(sum(abs(_a${at})), 0)`), sum(`_r${at}`, '0')] : []),
    ];
  };
  return [{ name: '_rows', type: 'BIGINT', sql: 'count(*)' }, ...measures.flatMap(ofMeasure)];
}

export function totalsColumns(totals: Totals): Column[] {
  const groups = totals.groups.map(({ type }, at) => ({ name: `_g${at}`, type }));
  return [{ name: '_set', type: 'BIGINT' }, ...groups, ...figuresOf(totals).map(({ name, type }) => ({ name, type }))];
}

function summed(totals: Totals, filling: Filling): string {
  const groups = groupNames(totals);
  const set = totals.sets.length > 1 ? `grouping_id(${groups.join(', ')})` : '0';
  const figures = figuresOf(totals).map(({ sql, type, name }) => `(${sql})::${type} as ${name}`);
  const sets = totals.sets.map((members) => `(${members.map((at) => groups[at]).join(', ')})`);
  return `(select ${[`${set}::bigint as _set`, ...groups, ...figures].join(', ')}
    from ${summandsSql(totals, filling)} group by grouping sets (${sets.join(', ')}))`;
}

/** The totals of all rows as they are now. */
export function freshTotals(totals: Totals): string {
  return summed(totals, { leaves: totals.select.leaves.map(({ relation }) => relationSql(relation, identifier)) });
}

function merged(totals: Totals, parts: string[]): string {
  const groups = ['_set', ...groupNames(totals)].join(', ');
  const figures = figuresOf(totals).map(({ name, type, count, extreme }) => {
    const value = `${extreme ?? 'sum'}(${name})`;
    return `${count ? `if(sum(${count}) = 0, ${extreme ? 'null' : 0}, ${value})` : value}::${type} as ${name}`;
  });
  // The grand total has its row even with no rows to sum.
  const grandTotal = totals.sets.length > 1 ? 2 ** totals.groups.length - 1 : totals.groups.length === 0 ? 0 : -1;
  return `from (select ${groups}, ${figures.join(', ')}, count(*) > 1 as _is_adjusted from ${unionAll(parts)} group by ${groups})
    where _rows <> 0 or _set = ${grandTotal}`;
}

function negated(totals: Totals, rows: string): string {
  const figures = figuresOf(totals).map(({ name, type, extreme }) => {
    if (/^_r\d/.test(name)) return `${name.replace('_r', extreme ? '_s' : '_m')} as ${name}`;
    return `${extreme ? `null::${type}` : `-${name}`} as ${name}`;
  });
  return `(select * replace (${figures.join(', ')}) from ${rows})`;
}

/** Totals of the rows that came, and negated ones of those that went. Throws `Unprovable` if those cannot be told. */
export async function changedTotals(totals: Totals, changes: InputChanges, scratch: Scratch): Promise<string> {
  const terms = await new Differences(changes, scratch).ofJoinedRows(totals.select, totals.summedLeaves);
  const parts = terms.flatMap((term) => [negated(totals, summed(totals, term.old)), summed(totals, term.new)]);
  return parts.length > 0 ? `(from ${unionAll(parts)} where _rows <> 0)` : noRowsOf(freshTotals(totals));
}

/** The kept totals, plus `changed`, which are those of `changes`. */
export async function adjustedTotals(
  totals: Totals,
  { kept, changed }: { kept: string; changed: string },
  changes: InputChanges,
  scratch: Scratch,
): Promise<string> {
  const { select, measures, groups, sets } = totals;
  if (!totals.summedLeaves.some((leaf) => select.leaves[leaf]!.relation.reads.some((name) => changes.has(name))))
    return kept;
  const marked = await scratch.keep(merged(totals, [kept, changed]));
  const adjusted = `(select * exclude (_is_adjusted) from ${marked})`;

  const drifts = measures.flatMap(({ kind, isFloat }, at) => {
    // The extreme itself has gone, unless another row has it too.
    if (isExtreme(kind)) return `_r${at} = _s${at}`;
    if (!isFloat) return [];
    return [
      `(_r${at} > 0 and (not isfinite(_m${at}) or _r${at} > ${MAX_REMOVED_SHARE} * _m${at}))`,
      `abs(_s${at}) < ${MIN_SUM_SHARE} * (_m${at} + _r${at})`,
    ];
  });
  const drifted = `(from ${marked} where _is_adjusted and (${drifts.join(' or ')}))`;
  if (drifts.length === 0 || (await scratch.isEmpty(drifted))) return adjusted;
  const shared = [...groups.keys()].filter((at) => sets.every((set) => set.includes(at)));
  if (shared.length === 0) return scratch.keep(`from ${freshTotals(totals)}`);
  const names = shared.map((at) => `_g${at}`);
  const rows = await scratch.keep(`select distinct ${identifiers(names)} from ${drifted}`);
  const values = shared.map((at) => groups[at]!);
  const filling = await new Differences(changes, scratch).narrowedRows(select, () => 'new', values, {
    rows,
    isWholeFilter: false,
  });
  const matches = `join ${rows} d on ${sameValues(names, 't', 'd')}`;
  return scratch.keep(`from ${adjusted} t anti ${matches} union all from ${summed(totals, filling)} t semi ${matches}`);
}

function measureSql({ kind, type, isFloat }: Measure, at: number): string {
  if (kind === 'count') return `_n${at}`;
  if (isExtreme(kind)) return `_s${at}`;
  if (kind === 'sum') return `case when _n${at} > 0 then _s${at} end`;
  if (isFloat) return `_s${at} / nullif(_n${at}, 0)`;
  // As DuckDB does, a decimal's digits are divided as a whole number, which rounds once.
  const scale = scaleOf(type);
  const digits = scale > 0 ? `replace(_s${at}::varchar, '.', '')::hugeint` : `_s${at}`;
  return `${digits}::double / (nullif(_n${at}, 0) * 1e${scale})`;
}

/** The totals that stand for the rows of `relation`, and which of `all` stores them. */
function totalsFor(relation: Relation, all: Iterable<Totals>): { totals: Totals; stored: Totals } | undefined {
  return [...all]
    .flatMap((stored) => [stored, ...(stored.copies ?? [])].map((totals) => ({ totals, stored })))
    .find(({ totals }) => totals.select === relation);
}

/** The whole query, reading `kept` totals in place of the rows behind them. */
export function resultFromTotals(relation: Relation, kept: ReadonlyMap<Totals, string>): string {
  if (relation.kind === 'table') return identifier(relation.name);
  const leaves = relation.leaves.map((leaf) => resultFromTotals(leaf.relation, kept));
  const found = totalsFor(relation, kept.keys());
  if (!found) return `(${fill(relation.template, relation.leaves, { leaves })})`;
  const { totals, stored } = found;
  const list = [
    ...groupNames(totals),
    ...totals.measures.map((measure, at) => `${measureSql(measure, at)} as _v${at}`),
  ];
  const values = `(select ${list.join(', ')} from ${kept.get(stored)})`;
  return `(${fill(totals.resultTemplate, [...relation.leaves, totals], { leaves: [...leaves, values] })})`;
}

/** The inputs that the query still reads row by row when it has these totals. */
export function readBesideTotals(relation: Relation, all: readonly Totals[]): string[] {
  if (relation.kind === 'table') return [relation.name];
  const summedLeaves = totalsFor(relation, all)?.totals.summedLeaves ?? [];
  return relation.leaves.flatMap((leaf, at) => (summedLeaves.includes(at) ? [] : readBesideTotals(leaf.relation, all)));
}
