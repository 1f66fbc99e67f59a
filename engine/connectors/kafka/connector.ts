import { isUtf8 } from 'node:buffer';
import type { SourcePlan } from '../../definition/source.js';
import type { Session } from '../../duckdb/session.js';
import { valueRejectsSql } from '../../intake/account.js';
import { matchHeaders } from '../../intake/headers.js';
import { BatchFiles } from '../../intake/parts.js';
import { preScan } from '../../intake/pre-scan.js';
import { fieldName } from '../../intake/table.js';
import { fileColumns } from '../../intake/typed-rows.js';
import type { Reading, StagedBatch } from '../../intake/types.js';
import { SAMPLE_COLUMN } from '../../samples/label.js';
import { literal } from '../../support/sql.js';
import type { Message } from './topic-reader.js';

/** What bronze keeps of a message beside the source's columns. No declared column starts with `_`. */
const ENVELOPE = ['_partition', '_offset', '_message'];

export interface MessageBatch {
  session: Session;
  source: SourcePlan;
  topic: string;
  batch: number;
  situationDate: string;
  folder: string;
}

export function bronzeColumnsOf(source: SourcePlan): string[] {
  return [...source.columns.map(({ name }) => name), ...ENVELOPE];
}

/** Puts messages in the table `_messages`, numbered on from `before`. `keys` is null unless one is a JSON object. */
export async function loadMessages(session: Session, messages: Message[], before: number): Promise<void> {
  await session.run(
    'create or replace temp table _received (line double, partition integer, "offset" double, raw varchar, is_text boolean)',
  );
  const appender = await session.connection.createAppender('_received', 'main', 'temp');
  try {
    for (const [index, { partition, offset, value }] of messages.entries()) {
      appender.appendDouble(before + index + 1);
      appender.appendInteger(partition);
      appender.appendDouble(offset);
      appender.appendVarchar(value?.toString().replaceAll('\0', '\uFFFD') ?? '');
      appender.appendBoolean(value !== null && isUtf8(value) && !value.includes(0));
      appender.endRow();
    }
  } finally {
    appender.closeSync();
  }
  await session.run(`
    create or replace temp table _messages as
    select line::bigint as line, partition, "offset"::bigint as "offset", raw,
      case when is_text and json_valid(raw) and regexp_matches(raw, '^\\s*\\{') then json_keys(raw) end as keys,
      coalesce(list_contains(keys, '${SAMPLE_COLUMN}'), false) as is_sample
    from _received`);
}

/** For each of the source's columns, SQL for its text among `fields`. Keys match as a file's headers do. */
async function fieldsOf(session: Session, source: SourcePlan): Promise<{ pointers: string[]; values: string[] }> {
  const found = await session.all<{ key: string }>('select distinct unnest(keys) as key from _messages order by key');
  const matches = found.flatMap(({ key }) =>
    [...matchHeaders(source.columns, [key]).keys()].map((name) => ({ key, name })),
  );
  // A column's own name wins over its other spellings.
  matches.sort((a, b) => Number(b.key === b.name) - Number(a.key === a.name));
  const values = source.columns.map((column) => {
    const places = matches.flatMap(({ name }, index) => (name === column.name ? [`fields[${index + 1}]`] : []));
    return `coalesce(${[...places, 'null::varchar'].join(', ')})`;
  });
  return { pointers: matches.map(({ key }) => literal(`/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`)), values };
}

/** Stages the loaded messages as a file's rows are staged. Those of the other kind, generated or real, are rejected. */
export async function stageMessages(batch: MessageBatch, isSample: boolean): Promise<StagedBatch> {
  const { session, source, topic } = batch;
  const columns = bronzeColumnsOf(source);
  const named = columns.map((column) => ({ header: column, column }));
  const reading: Reading = {
    version: 1,
    columns: named.slice(0, source.columns.length),
    separator: ',',
    decimalMark: '.',
    ...(source.dateOrder && { dateOrder: source.dateOrder }),
  };

  const isRow = `keys is not null and ${isSample ? 'true' : 'not is_sample'}`;
  const { pointers, values } = await fieldsOf(session, source);
  const texts = [...values, 'partition::varchar', '"offset"::varchar', 'raw'];
  const fields = pointers.length > 0 ? `json_extract_string(raw, [${pointers.join(', ')}])` : 'null';
  const files = new BatchFiles(batch.folder, batch.batch, batch.situationDate, named);
  await files.writePart(
    session,
    `select line as _line, ${texts.map((text, position) => `${text} as ${fieldName(position)}`).join(', ')}
     from (select *, ${fields} as fields from _messages where ${isRow})`,
  );

  const misshapen = `select line, 'shape' as stage,
      if(keys is null, 'Not a JSON object', 'Generated sample data') as cause,
      if(keys is null, 'The message is not one JSON object in UTF-8. Fix its producer, and send it again.',
        'The message is generated sample data, which never mixes with real rows.') as reason, raw
    from _messages where not (${isRow})`;
  const strict = fileColumns(source, reading.columns).filter(({ isStrict }) => isStrict);
  const { odd, faulty } = await preScan(session, files.relation, strict);
  const mayReject = source.checks.length + odd.length + faulty.length > 0;
  const broken =
    mayReject && (await valueRejectsSql({ session, file: topic, relation: files.relation }, source, reading));
  const quarantined = await session.run(`
    create or replace temp table _rejects (file varchar, line bigint, stage varchar, cause varchar, reason varchar, raw varchar);
    insert into _rejects
    select ${literal(topic)} || ', partition ' || partition || ', offset ' || "offset", r.*
    from (${[misshapen, broken].filter(Boolean).join(' union all ')}) r join _messages using (line) order by line`);

  const { read } = await session.one<{ read: number }>('select count(*) as read from _messages');
  const rows = { read, accepted: read - quarantined, quarantined };
  const staged = { batch: batch.batch, file: topic, hash: '', source: source.name, reading, columns, rows };
  return { kind: 'staged', ...staged, parts: files.parts, warnings: [] };
}
