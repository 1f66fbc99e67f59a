import { isUtf8 } from 'node:buffer';
import { namesOf } from '../../definition/lookup.js';
import type { SourcePlan } from '../../definition/source.js';
import { countRows, type Session } from '../../duckdb/session.js';
import { quoteLongNumbers } from '../../intake/exact-json.js';
import { matchHeaders } from '../../intake/headers.js';
import { fieldName, type ReadContext, type Table } from '../../intake/table.js';
import type { PositionChange } from '../../intake/types.js';
import { SAMPLE_COLUMN } from '../../samples/label.js';
import { fingerprint } from '../../support/fingerprint.js';
import { literal } from '../../support/sql.js';
import type { Connector, Extraction } from '../connector.js';
import type { Message } from './topic-reader.js';

/** What bronze keeps of a message beside the source's columns. No declared column starts with `_`. */
const ENVELOPE = ['_partition', '_offset', '_message'];

/** Messages that were read from a topic, on their way to one batch. */
export interface MessageBatch {
  topic: string;
  messages: Message[];
  /** How many messages the stream has taken before. Line numbers go on from there. */
  before: number;
  position: PositionChange;
  /** Whether to take generated messages as rows. Otherwise they are rejected. */
  takesSample: boolean;
}

export function bronzeColumnsOf(source: SourcePlan): string[] {
  return [...source.columns.map(({ name }) => name), ...ENVELOPE];
}

/** Puts messages in the table `_messages`, numbered on from `before`. `keys` is null unless one is a JSON object. */
async function loadMessages(session: Session, { topic, messages, before }: MessageBatch): Promise<void> {
  await session.run(
    'create or replace temp table _received (line double, partition integer, "offset" double, raw varchar, exact varchar, is_text boolean)',
  );
  const appender = await session.connection.createAppender('_received', 'main', 'temp');
  try {
    for (const [index, { partition, offset, value }] of messages.entries()) {
      appender.appendDouble(before + index + 1);
      appender.appendInteger(partition);
      appender.appendDouble(offset);
      const raw = value?.toString().replaceAll('\0', '\uFFFD') ?? '';
      const exact = quoteLongNumbers(raw);
      appender.appendVarchar(raw);
      appender.appendVarchar(exact === raw ? '' : exact);
      appender.appendBoolean(value !== null && isUtf8(value) && !value.includes(0));
      appender.endRow();
    }
  } finally {
    appender.closeSync();
  }
  await session.run(`
    create or replace temp table _messages as
    select line::bigint as line, partition, "offset"::bigint as "offset", raw, exact,
      case when is_text and json_valid(raw) and regexp_matches(raw, '^\\s*\\{') then json_keys(raw) end as keys,
      coalesce(list_contains(keys, '${SAMPLE_COLUMN}'), false) as is_sample,
      ${literal(topic)} || ', partition ' || partition || ', offset ' || "offset"::bigint as location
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

async function* extract(batch: MessageBatch, { session, sources }: ReadContext): AsyncGenerator<Extraction> {
  const source = sources[0]!;
  const { topic, position, takesSample } = batch;
  await loadMessages(session, batch);
  const isRow = `keys is not null and ${takesSample ? 'true' : 'not is_sample'}`;
  const { pointers, values } = await fieldsOf(session, source);
  const texts = [...values, 'partition::varchar', '"offset"::varchar', 'raw'];
  const fields =
    pointers.length > 0 ? `json_extract_string(coalesce(nullif(exact, ''), raw), [${pointers.join(', ')}])` : 'null';
  const table: Table = {
    headers: namesOf(source.columns),
    envelope: ENVELOPE,
    separator: ',',
    // A message must be read the same way whichever others share its batch.
    conventions: { decimalMark: '.', dateOrder: source.dateOrder },
    locations: '_messages',
    async load(writePart) {
      await writePart(
        session,
        `select line as _line, ${texts.map((text, index) => `${text} as ${fieldName(index)}`).join(', ')}
         from (select *, ${fields} as fields from _messages where ${isRow})`,
      );
      const misshapen = `select line, raw,
          if(keys is null, 'Not a JSON object', 'Generated sample data') as cause,
          if(keys is null, 'The message is not one JSON object in UTF-8. Fix its producer, and send it again.',
            'The message is generated sample data, which never mixes with real rows.') as reason
        from _messages where not (${isRow})`;
      return { misshapen: (await countRows(session, `(${misshapen})`)) > 0 ? misshapen : undefined, warnings: [] };
    },
  };
  yield { file: topic, origin: position.name, hash: fingerprint(position), source, table, position };
}

/** Whether any of the messages that the session last extracted is generated sample data. */
export async function hasSampleMessages(session: Session): Promise<boolean> {
  return (await countRows(session, '_messages where is_sample')) > 0;
}

/** Messages of one JSON object each, for the one source that it is given. */
export const kafkaConnector: Connector<MessageBatch> = { name: 'kafka', isLog: true, extract };
