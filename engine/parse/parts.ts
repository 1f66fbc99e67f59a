import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Session } from '../platform/duckdb/session.js';
import { identifier, literal } from '../platform/support/sql.js';
import { bronzeColumns } from './layout/headers.js';
import { fieldName, type PartLayout, type PartWriter, type WrittenPart } from './table.js';
import type { ParseSettings } from './types.js';
import { isCanonicalByType } from './values/canonical-values.js';
import type { FileColumn } from './values/typed-rows.js';

/**
 * Small row groups stay in the processor's cache, and a small dictionary gives up early on a column of unique values.
 * Version 2 stores line numbers and the lengths of texts as differences, which leaves less to compress.
 */
const PARQUET_OPTIONS =
  'format parquet, parquet_version v2, row_group_size 32768, dictionary_size_limit 256, write_bloom_filter false';

type FileWriter = (path: string) => Promise<WrittenPart>;

function copying(session: Session, query: string): FileWriter {
  return async (path) => ({ rows: await session.run(`copy (${query}) to ${literal(path)} (${PARQUET_OPTIONS})`) });
}

/** The Parquet files of one batch. Their names are unique, since a retried attempt may overlap an old one. */
export class BatchFiles implements PartWriter {
  readonly parts: string[] = [];
  rows = 0;
  private readonly prefix: string;
  private readonly written: string[] = [];
  /** By field: its declared column, for as long as all its values have been canonical. */
  private canonical: (FileColumn | undefined)[];

  constructor(
    private readonly folder: string,
    private readonly batch: number,
    private readonly situationDate: string,
    readonly columns: ParseSettings['columns'],
    declared: FileColumn[] = [],
  ) {
    this.canonical = columns.map(({ column }) => declared.find(({ raw }) => raw === identifier(column)));
    this.prefix = `batch-${batch}-${randomUUID()}`;
  }

  get layout(): PartLayout {
    return {
      batch: this.batch,
      situationDate: this.situationDate,
      columns: this.columns.map(({ column }) => column),
      plans: this.canonical.map((column) => column?.plan),
    };
  }

  get canonicalColumns(): FileColumn[] {
    return this.canonical.filter((column) => column !== undefined);
  }

  addRows(session: Session, query: string, types: string[] = []): Promise<void> {
    const fields = this.columns.map(({ column }, position) => `${fieldName(position)} as ${identifier(column)}`);
    const rows = `select ${this.batch}::bigint as _batch, _line::bigint as _line,
        ${literal(this.situationDate)}::date as situation_date, ${fields.join(', ')}
      from (${query})`;
    const isCanonical = this.layout.plans.map(
      (plan, field) => plan?.required === false && isCanonicalByType(plan, types[field] ?? 'VARCHAR'),
    );
    return this.addFile(async (path) => ({ ...(await copying(session, rows)(path)), isCanonical }));
  }

  async addFile(write: FileWriter): Promise<void> {
    const { name, rows, isCanonical } = await this.create(String(this.written.length), write);
    this.canonical = this.canonical.map((column, field) => (isCanonical?.[field] ? column : undefined));
    if (rows > 0) this.parts.push(name);
    this.rows += rows;
  }

  /** The rows of all parts, to put after `from`. */
  get relation(): string {
    if (this.parts.length > 0) return this.read(this.parts);
    const fields = this.columns.map(({ column }) => `null::varchar as ${identifier(column)}`);
    return `(select 0::bigint as _batch, 0::bigint as _line, null::date as situation_date, ${fields.join(', ')} limit 0)`;
  }

  read(names: string[]): string {
    const paths = names.map((name) => literal(join(this.folder, name)));
    return `read_parquet([${paths.join(', ')}], hive_partitioning = false)`;
  }

  /** Saves the result of a query. An empty one leaves no file. */
  write(session: Session, suffix: string, query: string): Promise<{ name: string; rows: number }> {
    return this.create(suffix, copying(session, query));
  }

  /** Writes the parts again, without the rows at `lines`. */
  async removeLines(session: Session, lines: number[]): Promise<void> {
    const rest = `from ${this.relation} where _line not in (${lines.join(', ')})`;
    const { name, rows } = await this.write(session, String(this.written.length), rest);
    const old = this.parts.splice(0, this.parts.length, ...(rows > 0 ? [name] : []));
    await Promise.all(old.map((part) => rm(join(this.folder, part))));
    this.rows = rows;
  }

  async discard(): Promise<void> {
    await Promise.all(this.written.map((path) => rm(path, { force: true })));
  }

  private async create(suffix: string, write: FileWriter): Promise<WrittenPart & { name: string }> {
    const name = `${this.prefix}-${suffix}.parquet`;
    const path = join(this.folder, name);
    this.written.push(path);
    const part = await write(path);
    if (part.rows === 0) await rm(path, { force: true });
    return { name, ...part };
  }
}

/** For rows that are only looked at, and belong to no batch. */
export function scratchFiles(scratch: string, headers: string[]): BatchFiles {
  return new BatchFiles(scratch, 0, '1970-01-01', bronzeColumns([], headers));
}
