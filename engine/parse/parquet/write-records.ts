// CSV goes to Parquet without DuckDB, which would take four times as long to read it as text and write it again.
import { open } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { bundledFile } from '../../platform/support/package-root.js';
import { withPool, type ThreadPool } from '../../platform/threads/pool.js';
import type { PartLayout, PartWriter, WrittenPart } from '../table.js';
import type { Records } from './fields.js';
import { footer, MAGIC, type FileColumn } from './format.js';
import type { RecordBuffer } from './record-buffer.js';
import { encodeRowGroup, type EncodedRowGroup } from './row-group.js';

const GROUPS_PER_PART = 16;
/** Less than this is encoded sooner than a thread starts. */
const THREAD_BYTES = 4_000_000;
/** The one thread that finds the records keeps no more than these busy. */
const MAX_THREADS = 3;
const DAY_MS = 86_400_000;

type Pool = ThreadPool<{ encodeRowGroup: typeof encodeRowGroup }>;

/** Encodes row groups on threads while the next are read, and gives them in order. */
async function* encodeAll(
  pool: Pool,
  { groups, buffer, separator }: RecordSource,
  { batch, situationDate, columns, plans }: PartLayout,
): AsyncGenerator<EncodedRowGroup, undefined> {
  const settings = { separator, width: columns.length, batch, day: Date.parse(situationDate) / DAY_MS, plans };
  const pending: { encoding: Promise<EncodedRowGroup>; records: Records }[] = [];
  let bytes = 0;
  for await (const records of groups) {
    const job = { ...settings, records };
    bytes += records.bytes;
    const encoding = bytes < THREAD_BYTES ? Promise.resolve(encodeRowGroup(job)) : pool.run('encodeRowGroup', job);
    pending.push({ encoding, records });
    if (pending.length <= pool.size) continue;
    const oldest = pending.shift()!;
    yield oldest.encoding;
    buffer.reuse(oldest.records);
  }
  for (const { encoding } of pending) yield encoding;
}

/** Writes `first` and the groups that follow it, as many as a part takes. */
async function writePart(
  path: string,
  { columns }: PartLayout,
  first: EncodedRowGroup,
  rest: AsyncIterator<EncodedRowGroup, undefined>,
): Promise<WrittenPart> {
  const schema: FileColumn[] = [
    { name: '_batch', type: 'bigint' },
    { name: '_line', type: 'bigint' },
    { name: 'situation_date', type: 'date' },
    ...columns.map((name) => ({ name, type: 'text' as const })),
  ];
  const written: Omit<EncodedRowGroup, 'bytes'>[] = [];
  const file = await open(path, 'ax');
  try {
    await file.appendFile(MAGIC);
    for (let group: EncodedRowGroup | undefined = first; group;) {
      await file.appendFile(group.bytes);
      written.push({ rows: group.rows, chunks: group.chunks, isCanonical: group.isCanonical });
      group = written.length < GROUPS_PER_PART ? (await rest.next()).value : undefined;
    }
    await file.appendFile(footer(schema, written));
  } finally {
    await file.close();
  }
  return {
    rows: written.reduce((total, { rows }) => total + rows, 0),
    isCanonical: columns.map((_, field) => written.every(({ isCanonical }) => isCanonical[field])),
  };
}

interface RecordSource {
  /** None is empty. */
  groups: AsyncIterable<Records>;
  /** Where they were taken from. */
  buffer: RecordBuffer;
  separator: string;
}

/** Writes records of strict CSV as the parts of a batch. */
export function writeRecords(source: RecordSource, parts: PartWriter, signal: AbortSignal): Promise<void> {
  return withPool(
    bundledFile('intake-thread'),
    signal,
    Math.min(availableParallelism(), MAX_THREADS),
    async (pool: Pool) => {
      const encoded = encodeAll(pool, source, parts.layout);
      for await (const first of encoded) await parts.addFile((path) => writePart(path, parts.layout, first, encoded));
    },
  );
}
