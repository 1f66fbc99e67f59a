import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { appendFile, rm } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { namesOf } from '../../definition/lookup.js';
import { MAX_ROW_BYTES } from '../../parse/limits.js';
import { scratchPath } from '../../parse/formats/spool.js';
import { fieldName, type Table } from '../../parse/table.js';
import { addressOf } from '../../platform/storage/storage.js';
import { stagingKey } from '../../lake/store/folders.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import { literal } from '../../platform/support/sql.js';
import { plural, suggestion } from '../../platform/support/text.js';
import type { Pull } from '../pull.js';
import { isRecord, jsonOf, textOf } from './exact-json.js';
import { FieldFinder, fieldNames } from './fields.js';

const CHECKPOINT_MS = 1000;
/** Postgres cannot hold a zero byte, and UTF-8 has no half of a surrogate pair. */
const UNSTORABLE = /[\0\p{Cs}]/gu;

/** What cannot be divided into fields. It goes to quarantine. */
export class Misshapen {
  constructor(
    readonly cause: string,
    readonly reason: string,
    readonly raw: string,
  ) {}
}

interface Progress<State> {
  /** The connector's own: how to go on after these rows. */
  state?: State;
  /** Keys in the lake's storage. */
  chunks: string[];
  rows: number;
  checksum: string;
  /** The declared columns that some record had. */
  present: string[];
  /** The fields of the first record, for suggestions. */
  offered?: string[];
  alteredValues: number;
  /** The last whole reading before this one. */
  earlier?: Pick<Progress<State>, 'chunks' | 'checksum'>;
}

const noProgress = <State>(): Progress<State> => ({ chunks: [], rows: 0, checksum: '', present: [], alteredValues: 0 });

const entriesIn = (paths: string[]): string =>
  `read_json([${paths.map(literal).join(', ')}], format = 'newline_delimited', hive_partitioning = false,
    columns = {line: 'bigint', fields: 'varchar[]', cause: 'varchar', reason: 'varchar', raw: 'varchar'})`;

type Context = Pick<Pull<unknown, unknown>, 'store' | 'runId' | 'source' | 'session' | 'scratch' | 'log'>;

/**
 * Collects the records of a long extraction into one batch. Checkpoints go to the lake's storage, so that the step's next
 * attempt goes on from the last one, on any worker. They are deleted when the run ends.
 */
export class RecordLog<State> {
  private readonly finder: FieldFinder;
  private unsaved: string | undefined;
  private savedAt = Date.now();

  private constructor(
    private readonly context: Context,
    private readonly folder: string,
    private progress: Progress<State>,
  ) {
    this.finder = new FieldFinder(context.source.columns);
  }

  /** Resumes from the checkpoint of an earlier attempt, if there is one and `canResume` accepts its state. */
  static async open<State>(
    context: Context,
    canResume: (state: State) => boolean = () => true,
  ): Promise<RecordLog<State>> {
    const { store, runId, source, log } = context;
    const folder = `${stagingKey(runId)}/records/${source.name}`;
    const key = `${folder}/checkpoint.json`;
    if ((await store.storage.list(folder)).some((file) => file.key === key)) {
      const saved = (await json(await store.storage.read(key))) as Progress<State>;
      if (saved.state !== undefined && canResume(saved.state)) {
        log(`${source.name}: resuming after ${plural(saved.rows, 'row')}`);
        return new RecordLog(context, folder, saved);
      }
    }
    return new RecordLog(context, folder, noProgress());
  }

  get state(): State | undefined {
    return this.progress.state;
  }

  get rows(): number {
    return this.progress.rows;
  }

  /** Of all records so far, in their order. */
  get checksum(): string {
    return this.progress.checksum;
  }

  /** Gives the text of each record's declared columns. */
  async add(records: unknown[]): Promise<(string | null)[][]> {
    const { progress } = this;
    const entries = records.map((record) => this.entryOf(record));
    if (entries.length === 0) return [];
    const lines = entries.map(
      (entry) =>
        `${JSON.stringify({ line: ++progress.rows, ...(Array.isArray(entry) ? { fields: entry } : entry) })}\n`,
    );
    progress.checksum = fingerprint([progress.checksum, entries]);
    await appendFile((this.unsaved ??= scratchPath(this.context.scratch, 'jsonl')), lines.join(''));
    return entries.filter((entry) => Array.isArray(entry));
  }

  private entryOf(record: unknown): (string | null)[] | Misshapen {
    const { progress } = this;
    if (record instanceof Misshapen) return record;
    const reject = (cause: string, reason: string): Misshapen =>
      new Misshapen(cause, reason, jsonOf(record).slice(0, 1000).replace(UNSTORABLE, '\uFFFD'));
    if (!isRecord(record)) return reject('Not a JSON object', 'A row must be an object, with a field for each column.');
    progress.offered ??= fieldNames(record).slice(0, 100);
    let length = 0;
    const fields = this.finder.valuesOf(record).map((value, index) => {
      const { name, onUnreadable } = this.context.source.columns[index]!;
      if (value !== undefined && !progress.present.includes(name)) progress.present.push(name);
      const text = textOf(value);
      // A zero byte sends the row to quarantine once its key has been read.
      const storable = text?.replace(UNSTORABLE, onUnreadable === 'null' ? '\uFFFD' : '\0') ?? null;
      if (storable !== text && onUnreadable === 'null') progress.alteredValues++;
      length += text?.length ?? 0;
      return storable;
    });
    if (length <= MAX_ROW_BYTES) return fields;
    return reject('Too long', `The row is longer than ${MAX_ROW_BYTES / 1e6} MB. Leave its longest column undeclared.`);
  }

  /** Notes that the extraction can go on from `state` after the records so far. It is saved about once a second. */
  async reach(state: State): Promise<void> {
    const { progress, folder } = this;
    const { store, source, log } = this.context;
    progress.state = state;
    if (Date.now() - this.savedAt < CHECKPOINT_MS) return;
    await this.saveChunk();
    await store.storage.write(`${folder}/checkpoint.json`, Readable.from([JSON.stringify(progress)]));
    this.savedAt = Date.now();
    log(`${source.name}: read ${plural(progress.rows, 'row')}`);
  }

  private async saveChunk(): Promise<void> {
    if (!this.unsaved) return;
    // An attempt that has timed out may still be writing. Each checkpoint names its own chunks, so either one is whole.
    const key = `${this.folder}/${randomUUID()}.jsonl`;
    await this.context.store.storage.write(key, createReadStream(this.unsaved));
    await rm(this.unsaved);
    this.progress.chunks.push(key);
    this.unsaved = undefined;
  }

  private pathsOf(chunks: string[], unsaved?: string): string[] {
    return [...chunks.map((key) => addressOf(this.context.store.storage, key)), ...(unsaved ? [unsaved] : [])];
  }

  /** Drops the records so far, for another reading from the start. A whole reading is kept to compare that one with. */
  async restart({ isWhole }: { isWhole: boolean }): Promise<void> {
    await this.saveChunk();
    const { chunks, checksum, earlier } = this.progress;
    this.progress = { ...noProgress(), earlier: isWhole ? { chunks, checksum } : earlier };
  }

  /** Whether these records have every key of the earlier reading or, where there is no key, are the same. */
  async confirmsEarlier(): Promise<boolean> {
    const { session, source } = this.context;
    const { chunks, checksum, earlier } = this.progress;
    if (!earlier || earlier.checksum === checksum) return earlier !== undefined;
    const readings = [this.pathsOf(earlier.chunks), this.pathsOf(chunks, this.unsaved)];
    if (source.key.length === 0 || readings.some((paths) => paths.length === 0)) return false;
    const key = source.key.map((name) => `fields[${namesOf(source.columns).indexOf(name) + 1}]`).join(', ');
    const lost = readings.map((paths) => `select ${key} from ${entriesIn(paths)} where cause is null`).join(' except ');
    return (await session.all(`${lost} limit 1`)).length === 0;
  }

  /** Refuses records that all lack a column that they need, and gives a warning for each other column that they lack. */
  private checkColumns(needed: string[]): string[] {
    const { name: source, columns, key, replaceBy = [] } = this.context.source;
    const { present, offered } = this.progress;
    if (!offered) return [];
    return columns.flatMap(({ name, required }) => {
      if (present.includes(name)) return [];
      const finding = `${source}: no row has the field ${name}. ${suggestion(name, offered)}`;
      if (required || present.length === 0 || [...key, ...replaceBy, ...needed].includes(name))
        throw new HeadraceError(`${finding} Nothing was loaded. Give the column the field's name as an alias.`);
      return [finding];
    });
  }

  /** @param isFirst after the first batch, the merge warns of a column that has gone missing */
  table({ isFirst, needed = [], warnings = [] }: { isFirst: boolean; needed?: string[]; warnings?: string[] }): Table {
    const { session, source } = this.context;
    const { present, offered, alteredValues } = this.progress;
    const absences = this.checkColumns(needed);
    const altered = `${source.name}: in ${plural(alteredValues, 'value')}, a zero byte or a broken character became \uFFFD.`;
    const allWarnings = [...warnings, ...(isFirst ? absences : []), ...(alteredValues > 0 ? [altered] : [])];
    const declared = namesOf(source.columns);
    const headers = declared.filter((name) => !offered || present.includes(name));
    const paths = this.pathsOf(this.progress.chunks, this.unsaved);
    const entries = entriesIn(paths);
    const fields = headers.map((name, index) => `fields[${declared.indexOf(name) + 1}] as ${fieldName(index)}`);
    return {
      headers,
      separator: ',',
      async load(parts) {
        if (paths.length === 0) return { warnings: allWarnings };
        await parts.addRows(session, `select line as _line, ${fields.join(', ')} from ${entries} where cause is null`);
        const misshapen = `select line, cause, reason, raw from ${entries} where cause is not null`;
        return { misshapen, warnings: allWarnings };
      },
    };
  }
}
