import { namesOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import { countRows } from '../platform/duckdb/session.js';
import { headerKey } from '../parse/layout/headers.js';
import { columnsNamed, rowDigestSql } from '../parse/row-digest.js';
import { fileColumns, isDeleteSql, type FileColumn } from '../parse/values/typed-rows.js';
import type { ParseSettings } from '../parse/types.js';
import { shortened } from '../parse/wording.js';
import { acceptedColumns, bronzeByParseSettings, typedRows, type ParseGroup } from './bronze-rows.js';
import type { LedgerEntry } from '../lake/ledger.js';
import type { StepContext } from '../lake/step-context.js';
import { currentVersions, keepsVersions, versionsTable } from './version-log.js';
import { identifier } from '../platform/support/sql.js';
import { editDistance, plural } from '../platform/support/text.js';
import { filesText } from './deliveries.js';
import { batchOrderSql } from './row-changes.js';

/** The undeclared header that is most likely to be `column` under a new name. */
function likelyHeader(
  source: SourcePlan,
  column: FileColumn,
  before: ParseSettings,
  now: ParseSettings,
): string | undefined {
  const declared = fileColumns(source, now.columns).map(({ header }) => header);
  const old = before.columns.map(({ header }) => header);
  const added = now.columns
    .map(({ header }) => header)
    .filter((header) => header && !declared.includes(header) && !old.includes(header));
  const wanted = headerKey(column.header);
  const isAlike = (header: string): boolean => {
    const key = headerKey(header);
    return (
      key !== '' && (key.includes(wanted) || wanted.includes(key) || editDistance(key, wanted) <= wanted.length / 3)
    );
  };
  const atSamePosition = now.columns[old.indexOf(column.header)]?.header;
  return (
    added.find(isAlike) ??
    added.find((header) => header === atSamePosition) ??
    (added.length === 1 ? added[0] : undefined)
  );
}

/** How many values of `name` the rows of `files` would replace with null. */
async function countNulled(
  { session, plan }: StepContext,
  source: SourcePlan,
  name: string,
  files: LedgerEntry[],
  earlier: LedgerEntry[],
): Promise<number> {
  const isKeyed = source.key.length > 0;
  if (!isKeyed && source.mode !== 'snapshot') return 0;
  const identity = isKeyed ? source.key : (source.replaceBy ?? []);
  const digest = rowDigestSql(columnsNamed(source, identity));
  const current = keepsVersions(source)
    ? `(select ${digest} as _id, ${identifier(name)} as _value from ${currentVersions(versionsTable(plan.name, source.name))})`
    : `(select ${digest} as _id, arg_max_null(${identifier(name)}, _offset + _line) as _value
        from ${acceptedColumns(plan.name, source, earlier, [...identity, name])} join ${batchOrderSql(earlier)} using (_batch) group by _id)`;
  const sent = `(select ${digest} as _id from ${acceptedColumns(plan.name, source, files, identity)})`;
  return countRows(session, `${current} semi join ${sent} using (_id) where _value is not null`);
}

export interface MissingColumn {
  name: string;
  text: string;
  /** No stored value would be lost, and no header looks like its new name. */
  isHarmless: boolean;
}

/**
 * For files with one set of headers: each declared column that they lack and that `earlier` batches
 * filled.
 */
export async function missingColumns(
  context: StepContext,
  source: SourcePlan,
  files: ParseGroup,
  earlier: () => Promise<LedgerEntry[]>,
): Promise<MissingColumn[]> {
  const { session, plan } = context;
  const present = fileColumns(source, files.reading.columns).map((column) => column.plan.name);
  const absent = namesOf(source.columns).filter((name) => !present.includes(name));
  if (absent.length === 0 || files.entries.every((entry) => entry.rows_accepted === 0)) return [];
  const hasRows = async (rows: string): Promise<boolean> =>
    (await session.all(`select 1 from ${rows} limit 1`)).length > 0;
  // A file of deletions needs nothing but keys.
  if (
    source.deleteWhen &&
    !(await hasRows(`${typedRows(plan.name, source, files.entries)} where not ${isDeleteSql(source)}`))
  )
    return [];

  const before = (await earlier()).filter((entry) => entry.situation_date <= files.entries[0]!.situation_date);
  const groups = bronzeByParseSettings(plan.name, source.name, before);
  const findings: MissingColumn[] = [];
  for (const name of absent) {
    const holders = groups.flatMap((group) => {
      const column = fileColumns(source, group.reading.columns).find((each) => each.plan.name === name);
      return column ? [{ ...group, column }] : [];
    });
    const last = holders.at(-1);
    const values = (): string =>
      acceptedColumns(
        plan.name,
        source,
        holders.flatMap(({ entries }) => entries),
        [name],
      );
    if (!last || !(await hasRows(`${values()} where ${identifier(name)} is not null`))) continue;
    const nulled = await countNulled(context, source, name, files.entries, before);
    const header = likelyHeader(source, last.column, last.reading, files.reading);
    const effect = source.onMissingColumn === 'hold' ? 'would become' : 'became';
    const text =
      `${filesText(files.entries)}: the column ${name} is missing, though earlier files filled it. ` +
      `It is null in all these rows, and ${plural(nulled, 'stored value')} ${effect} null.` +
      (header === undefined
        ? ''
        : ` If ${shortened(header)} is its new header, give ${name} the option aliases: [${JSON.stringify(header)}].`);
    findings.push({ name, text, isHarmless: nulled === 0 && header === undefined });
  }
  return findings;
}
