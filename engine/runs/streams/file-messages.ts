import { join } from 'node:path';
import type { Message } from 'kafkajs';
import { singleFile } from '../../connectors/files/connector.js';
import { stageInput } from '../../connectors/stage-input.js';
import { sourceOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { SourcePlan } from '../../definition/source.js';
import type { Session } from '../../platform/duckdb/session.js';
import { streamChunks } from '../../platform/duckdb/stream.js';
import { withNotationSql } from '../../parse/values/notations.js';
import { fileColumns, typedRowsSql } from '../../parse/values/typed-rows.js';
import type { ReadSettings, StagedBatch } from '../../parse/types.js';
import { today } from '../../platform/support/dates.js';
import { fileLiteral, identifier, identifiers, literal } from '../../platform/support/sql.js';

/** Each row as JSON. A row that the source would reject goes as it stands, for the stream to put in quarantine. */
function messagesSql(source: SourcePlan, { parts, rejects, reading, columns }: StagedBatch, folder: string): string {
  const read = (names: string[]): string =>
    `read_parquet([${names.map((name) => fileLiteral(join(folder, name))).join(', ')}], hive_partitioning = false)`;
  const declared = fileColumns(source, reading.columns);
  const givenAs = (index: number): string => `_given_${index}`;
  const accepted = declared.map(({ plan }, index) => {
    const typed = identifier('typed', plan.name);
    // JSON would take a decimal through a double.
    const json = `to_json(${typed}${plan.type === 'decimal' ? '::varchar' : ''})`;
    return `${literal(plan.name)}, coalesce(to_json(${withNotationSql(plan, givenAs(index), typed, reading)}), ${json})`;
  });
  const asGiven = (name: string): string => `${literal(name)}, ${identifier('given', name)}`;
  const undeclared = columns.filter((name) => !declared.some(({ plan }) => plan.name === name));
  const key = source.key.map((name) => identifier('typed', name)).join(', ');
  const selects = [
    parts.length > 0 &&
      `select _line as line, ${key ? `json_array(${key})::varchar` : 'null::varchar'} as key,
         if(_cause is null, json_object(${[...accepted, ...undeclared.map(asGiven)].join(', ')}), json_object(${columns.map(asGiven).join(', ')}))::varchar as value
       from (${typedRowsSql(source, reading, read(parts))}) typed
       join (select _line, ${identifiers(columns)}, ${declared.map(({ raw }, index) => `${raw} as ${givenAs(index)}`).join(', ')} from ${read(parts)}) given using (_line)`,
    rejects && `select line, null as key, raw as value from ${read([rejects])} where stage = 'shape'`,
  ];
  return `select key, value from (${selects.filter(Boolean).join(' union all ')}) order by line`;
}

/** Reads a file as a run would, and gives its rows as messages in order. Rows with one key get one partition. */
export async function* fileMessages(
  session: Session,
  plan: Plan,
  input: string,
  settings: ReadSettings,
  scratch: string,
): AsyncGenerator<Message[]> {
  const source = sourceOf(plan, plan.stream!.source);
  let batchCount = 0;
  const batches = await stageInput(session, singleFile, input, {
    pipeline: plan.name,
    // In a stream, a later message with the same key is an update.
    sources: [{ ...source, duplicates: 'last' }],
    settings: { ...settings, maxRejectedShare: 1 },
    situationDate: today(),
    folder: scratch,
    scratch,
    nextBatch: () => Promise.resolve(++batchCount),
  });
  for (const batch of batches) {
    if (batch.kind !== 'staged' || batch.rows.read === 0) continue;
    for await (const chunk of streamChunks(session, messagesSql(source, batch, scratch)))
      yield chunk.getRows().map(([key, value]) => ({ key: key as string | null, value: value as string }));
  }
}
