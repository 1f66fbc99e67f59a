import { namesOf } from '../../definition/lookup.js';
import type { SourcePlan } from '../../definition/source.js';
import { countRows, type Session } from '../../platform/duckdb/session.js';
import { quoteLongNumbers } from '../../parse/formats/exact-json.js';
import { matchHeaders } from '../../parse/layout/headers.js';
import { fieldName, type ReadContext, type Table } from '../../parse/table.js';
import { IS_DELETED } from '../../parse/values/typed-rows.js';
import type { PositionChange } from '../../parse/types.js';
import { SAMPLE_COLUMN } from '../../definition/samples/label.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { plural } from '../../platform/support/text.js';
import type { Connector, Extraction } from '../connector.js';
import { isPlaceholderSql, mayHavePlaceholder } from './debezium.js';
import { decodeMessage, MESSAGE_FAULTS } from './decode-message.js';
import type { Message } from './topic-reader.js';
import { fillUnchangedValues, type NewRows } from './unchanged-values.js';

/** What bronze keeps of a message beside the source's columns. No declared column starts with `_`. */
const envelopeOf = ({ followsDeletions }: SourcePlan): string[] => [
  '_partition',
  '_offset',
  '_message',
  ...(followsDeletions ? [IS_DELETED] : []),
];

/** Messages that were read from a topic, on their way to one batch. */
export interface MessageBatch {
  topic: string;
  messages: Message[];
  /** How many messages the stream has taken before. Line numbers go on from there. */
  before: number;
  position: PositionChange;
  /** Whether to take generated messages as rows. Otherwise they are rejected. */
  takesSample: boolean;
  /** Whether a tombstone deletes its key. Otherwise it is rejected. */
  deletesKeys: boolean;
}

export function bronzeColumnsOf(source: SourcePlan): string[] {
  return [...source.columns.map(({ name }) => name), ...envelopeOf(source)];
}

/** Puts messages in the table `_messages`, numbered on from `before`. `keys` is null unless one is a JSON object. */
async function loadMessages(
  session: Session,
  source: SourcePlan,
  { topic, messages, before, deletesKeys }: MessageBatch,
): Promise<{ mayLackValues: boolean }> {
  let mayLackValues = false;
  await session.run(
    'create or replace temp table _received (line double, partition integer, "offset" double, raw varchar, exact varchar, fault varchar, is_tombstone boolean)',
  );
  const appender = await session.connection.createAppender('_received', 'main', 'temp');
  try {
    for (const [index, message] of messages.entries()) {
      const { partition, offset } = message;
      appender.appendDouble(before + index + 1);
      appender.appendInteger(partition);
      appender.appendDouble(offset);
      const { text: raw, row = raw, fault = '', isDeletion = false } = decodeMessage(message, source, deletesKeys);
      const exact = quoteLongNumbers(row);
      mayLackValues ||= mayHavePlaceholder(row);
      appender.appendVarchar(raw);
      appender.appendVarchar(exact === raw ? '' : exact);
      appender.appendVarchar(fault);
      appender.appendBoolean(isDeletion);
      appender.endRow();
    }
  } finally {
    appender.closeSync();
  }
  await session.run(`
    create or replace temp table _messages as
    select line::bigint as line, partition, "offset"::bigint as "offset", raw, fault, is_tombstone,
      coalesce(nullif(exact, ''), raw) as body,
      case when fault = '' and json_valid(raw) and regexp_matches(raw, '^\\s*\\{') then json_keys(body) end as keys,
      coalesce(list_contains(keys, '${SAMPLE_COLUMN}'), false) as is_sample,
      ${literal(topic)} || ', partition ' || partition || ', offset ' || "offset"::bigint as location
    from _received`);
  return { mayLackValues };
}

/** For each of the source's columns, SQL for its text among `fields`, which is SQL on `body`. Keys match as a file's headers do. */
async function fieldsOf(session: Session, source: SourcePlan): Promise<{ fields: string; values: string[] }> {
  const found = await session.all<{ key: string }>('select distinct unnest(keys) as key from _messages order by key');
  const matches = found.flatMap(({ key }) =>
    [...matchHeaders(source.columns, [key]).keys()].map((name) => ({ key, name })),
  );
  // A column's own name wins over its other spellings, even when it is null.
  matches.sort((a, b) => Number(b.key === b.name) - Number(a.key === a.name));
  const pointers = matches.map(({ key }) => literal(`/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`));
  const values = source.columns.map((column) => {
    const places = matches.flatMap(({ name }, index) => (name === column.name ? [index] : []));
    if (places.length === 0) return 'null::varchar';
    return places
      .slice(0, -1)
      .reduceRight(
        (otherwise, at) => `if(json_exists(body, ${pointers[at]}), fields[${at + 1}], ${otherwise})`,
        `fields[${places.at(-1)! + 1}]`,
      );
  });
  return { fields: pointers.length > 0 ? `json_extract_string(body, [${pointers.join(', ')}])` : 'null', values };
}

/** Fills in the values that Debezium left out, and rejects the messages for which that cannot be done. Gives warnings. */
async function completeMessages(rows: NewRows): Promise<string[]> {
  const names = await fillUnchangedValues(rows);
  if (names.length === 0) return [];
  const count = await rows.session.run(`
    update _messages set fault = 'unavailable', keys = null, raw = body
    where line in (select _line from _texts where ${names.map((name) => isPlaceholderSql(identifier(name))).join(' or ')})`);
  return count > 0 ? [`${plural(count, 'message')} went to quarantine. ${MESSAGE_FAULTS.unavailable[1]}`] : [];
}

async function* extract(batch: MessageBatch, { session, sources, pipeline }: ReadContext): AsyncGenerator<Extraction> {
  const source = sources[0]!;
  const { topic, position, takesSample } = batch;
  const { mayLackValues } = await loadMessages(session, source, batch);
  const isRow = `keys is not null and ${takesSample ? 'true' : 'not is_sample'}`;
  const messages = `(select line as _line, body, partition as _partition, "offset" as _offset, raw as _message, is_tombstone as _is_gone
    from _messages where ${isRow})`;
  const { fields, values } = await fieldsOf(session, source);
  const columns = source.columns.map(({ name }) => identifier(name));
  const withColumns = (relation: string): string =>
    `select * exclude (body, fields), ${values.map((value, index) => `${value} as ${columns[index]}`).join(', ')}
     from (select *, ${fields} as fields from ${relation})`;
  const warnings = mayLackValues ? await completeMessages({ session, pipeline, source, messages, withColumns }) : [];
  const rows = mayLackValues ? `_texts semi join ${messages} using (_line)` : `(${withColumns(messages)})`;
  const texts = [
    ...columns,
    '_partition::varchar',
    '_offset::varchar',
    '_message',
    ...(source.followsDeletions ? ["if(_is_gone, 'true', null)"] : []),
  ];
  const table: Table = {
    headers: namesOf(source.columns),
    envelope: envelopeOf(source),
    separator: ',',
    // A message must be read the same way whichever others share its batch.
    conventions: { decimalMark: '.', dateOrder: source.dateOrder },
    locations: '_messages',
    async load(parts) {
      await parts.addRows(
        session,
        `select ${['_line', ...texts.map((text, index) => `${text} as ${fieldName(index)}`)].join(', ')} from ${rows}`,
      );
      const faults = Object.entries(MESSAGE_FAULTS).map(
        ([fault, texts]) => `(${[fault, ...texts].map(literal).join(', ')})`,
      );
      const misshapen = `select line, raw, cause, reason
        from _messages join (values ${faults.join(', ')}) faults(name, cause, reason)
          on name = coalesce(nullif(fault, ''), if(keys is null, 'binary', 'sample'))
        where not (${isRow})`;
      return { misshapen: (await countRows(session, `(${misshapen})`)) > 0 ? misshapen : undefined, warnings };
    },
  };
  yield { file: topic, origin: position.name, hash: fingerprint(position), source, table, position };
}

/** Whether any of the messages that the session last extracted is generated sample data. */
export async function hasSampleMessages(session: Session): Promise<boolean> {
  return (await countRows(session, '_messages where is_sample')) > 0;
}

/** The TRUNCATE events among the messages that the session last extracted. */
export function truncations(session: Session): Promise<{ line: number; location: string }[]> {
  return session.all("select line, location from _messages where fault = 'truncate' order by line");
}

/** Messages of one JSON object each, for the one source that it is given. */
export const kafkaConnector: Connector<MessageBatch> = { name: 'kafka', isLog: true, extract };
