import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { SourcePlan } from '../../definition/source.js';
import { withMemorySession, type Session } from '../../platform/duckdb/session.js';
import { erasuresIn, PERSON, type Erasure } from '../../parse/erased-rows.js';
import { typedRowsSql } from '../../parse/values/typed-rows.js';
import { READING_VERSION, type ParseSettings } from '../../parse/types.js';
import { UsageError } from '../../platform/support/errors.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { suggestion } from '../../platform/support/text.js';

/** Reads a value as its column does in a file, so that 007 finds the integer 7, and hashes it. */
async function hashIn(
  session: Session,
  source: SourcePlan,
  name: string,
  value: string,
  salt: string,
): Promise<string | undefined> {
  const reading: ParseSettings = {
    version: READING_VERSION,
    columns: [{ header: name, column: name }],
    separator: ',',
    decimalMark: '.',
  };
  // Strictly, or 7.5 would be rounded to somebody else's number.
  const column = { ...source.columns.find((each) => each.name === name)!, onUnreadable: 'quarantine' as const };
  const row = `(select 0 as _batch, 0 as _line, null as situation_date, ${literal(value)} as ${identifier(name)})`;
  const typed = `(from (${typedRowsSql({ columns: [column], key: [], checks: [] }, reading, row)}) where _cause is null)`;
  return (await erasuresIn(session, typed, [name], { source: source.name, salt }))[0]?.hashes[name];
}

function unreadable(option: string, value: string, { columns }: SourcePlan, name: string): Error {
  const { type } = columns.find((column) => column.name === name)!;
  return new UsageError(
    `${option}: "${value}" is no value of ${name}, whose type is ${type}. Write it as "headrace query" shows it.`,
  );
}

export function erasureOfKey(source: SourcePlan, values: Record<string, string>, salt: string): Promise<Erasure> {
  const columns = namesOf(source.columns);
  return withMemorySession(async (session) => {
    const hashes: Erasure['hashes'] = {};
    for (const [name, value] of Object.entries(values)) {
      if (!columns.includes(name))
        throw new UsageError(`--key: ${source.name} has no column ${name}. ${suggestion(name, columns)}`);
      const hash = await hashIn(session, source, name, value, salt);
      if (!hash) throw unreadable('--key', value, source, name);
      hashes[name] = hash;
    }
    return { source: source.name, salt, hashes };
  });
}

/** One erasure for each person and each source that can hold their id. */
export function erasuresOfPeople(plan: Plan, ids: string[], salt: string): Promise<Erasure[]> {
  const sources = plan.sources.filter(({ person }) => person);
  const [first] = sources;
  if (!first) {
    throw new UsageError(
      `No source of the live ${plan.name} declares person. Give each source that has people a line such as ` +
        `person: 'customer_id', and run it. Or erase from one source: headrace erase ${plan.name} SOURCE --key COLUMN=VALUE`,
    );
  }
  return withMemorySession(async (session) => {
    const erasures: Erasure[] = [];
    for (const id of new Set(ids)) {
      const before = erasures.length;
      for (const source of sources) {
        const hash = await hashIn(session, source, source.person!, id, salt);
        if (hash) erasures.push({ source: source.name, salt, hashes: { [PERSON]: hash } });
      }
      if (erasures.length === before) throw unreadable('--person', id, first, first.person!);
    }
    return erasures;
  });
}
