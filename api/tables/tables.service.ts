import { Injectable } from '@nestjs/common';
import type { Response } from 'express';
import { profileTable } from '../../engine/authoring/profile.js';
import { sourceColumns } from '../../engine/definition/compile-source.js';
import { fieldOf } from '../../engine/definition/dashboard/plan.js';
import { readsOf } from '../../engine/definition/lookup.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import type { Column } from '../../engine/definition/table.js';
import { columnLineage, type ColumnLineage } from '../../engine/tables/lineage/column-lineage.js';
import { traceLineage, type Lineage } from '../../engine/tables/lineage/plan-lineage.js';
import { materializationOf } from '../../engine/tables/materializations/index.js';
import { prepareCsv } from '../../engine/serve/download.js';
import { readPage, type Page } from '../../engine/serve/pages.js';
import { publishedTable, requirePublication, stampOf } from '../../engine/serve/reading.js';
import { isUserSqlError } from '../../engine/platform/duckdb/session.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { literal } from '../../engine/platform/support/sql.js';
import { conditionSql, parseFilter, type Selection } from '../../engine/serve/selection.js';
import { readPublication } from '../../engine/lake/store/publication.js';
import { Answers } from '../common/answers.js';
import { Backend } from '../common/backend.js';
import { Downloads } from '../common/downloads.js';
import { LakeReader } from '../common/lake-reader.js';
import { Plans } from '../common/plans.js';
import type { FilterQuery, PageQuery, SelectionQuery, TableView } from './tables.schemas.js';
import { rowsAt } from '../../engine/lake/names.js';

const selectionOf = ({ filter = [], sort }: SelectionQuery): Selection => ({ filters: filter.map(parseFilter), sort });
const fieldsOf = (columns: Column[]): TableView['fields'] =>
  columns.map((column) => fieldOf(column, { label: column.name }));

const described = (columns: Column[], descriptions: Record<string, string> = {}): TableView['columns'] =>
  columns.map((column) => ({
    ...column,
    description: Object.hasOwn(descriptions, column.name) ? descriptions[column.name] : undefined,
  }));

function nextAddress(path: string, { page, limit, filter = [], sort }: PageQuery, cursor: string | null): string {
  const query = new URLSearchParams({ page: String(page + 1), limit: String(limit) });
  for (const text of filter) query.append('filter', text);
  if (sort) query.set('sort', sort);
  if (cursor) query.set('cursor', cursor);
  return `${path}?${query}`;
}

@Injectable()
export class TablesService {
  private readonly lineages = new WeakMap<Plan, Lineage>();

  constructor(
    private readonly backend: Backend,
    private readonly plans: Plans,
    private readonly answers: Answers,
    private readonly lake: LakeReader,
    private readonly downloads: Downloads,
  ) {}

  async list(pipeline: string): Promise<TableView[]> {
    const { sources, tables } = await this.plans.get(pipeline);
    const publication = await readPublication(this.backend.store.database, pipeline);
    return [
      ...sources.map((source): TableView => {
        const { name, description, key } = source;
        const columns = described(sourceColumns(source), source.descriptions);
        return {
          name,
          kind: 'source',
          description,
          inputs: [],
          key,
          fields: [],
          columns,
          isView: false,
          publish: false,
          publishedRows: null,
        };
      }),
      ...tables.map((table): TableView => {
        const { name, description, key, columns, publish } = table;
        const published = publication?.tables.find((table) => table.name === name);
        return {
          name,
          kind: materializationOf(table).layer,
          description,
          inputs: readsOf(table),
          key,
          fields: fieldsOf(published?.columns ?? columns),
          columns: described(columns, table.descriptions),
          isView: table.viewSql !== undefined,
          publish,
          publishedRows: published?.rows ?? null,
        };
      }),
    ];
  }

  async lineage(pipeline: string, column: string): Promise<ColumnLineage> {
    const plan = await this.plans.get(pipeline);
    if (!this.lineages.has(plan)) this.lineages.set(plan, await traceLineage(plan));
    return columnLineage(plan, this.lineages.get(plan)!, column);
  }

  rows(pipeline: string, table: string, query: PageQuery): Promise<Page> {
    return readPage(this.backend.store.database, pipeline, table, { ...query, ...selectionOf(query) });
  }

  async pageJson(pipeline: string, table: string, query: PageQuery): Promise<(string | Buffer)[]> {
    const { rowsJson, total, hasMore, cursor } = await this.rows(pipeline, table, query);
    const next = hasMore ? nextAddress(`/api/pipelines/${pipeline}/tables/${table}`, query, cursor) : null;
    const rest = JSON.stringify({ total, page: query.page, limit: query.limit, next, cursor });
    return ['{"rows":', rowsJson, `,${rest.slice(1)}`];
  }

  /** Reads the lake, which is far quicker at this than Postgres, as it was when it was published. */
  async profileJson(pipeline: string, name: string, query: FilterQuery): Promise<Buffer> {
    const { database } = this.backend.store;
    const publication = await requirePublication(database, pipeline);
    const table = publishedTable(pipeline, publication, name);
    const condition = conditionSql(table, selectionOf(query).filters, literal);
    const rows = `(from ${rowsAt(pipeline, name, publication.snapshots[name]!)} where ${condition})`;
    return this.answers.json(['profile', pipeline, name, stampOf(publication), condition], async () => {
      // Postgres says which rows pass, and explains a value that does not suit its column.
      const { total } = await this.rows(pipeline, name, { ...query, page: 1, limit: 1 });
      const profile = await this.lake
        .read((session) => profileTable(session, rows))
        .catch((error: unknown) =>
          query.filter && isUserSqlError(error) ? undefined : Promise.reject(error as Error),
        );
      const hasMoved = stampOf(await requirePublication(database, pipeline)) !== stampOf(publication);
      if (profile && (profile.rows === total || hasMoved || !query.filter)) return profile;
      throw new UsageError(
        `The lake, which gives the profile, reads these filters differently from Postgres, which gives the rows of ${name}. ` +
          'Remove any that filters a list or JSON, compares text by order, or has more decimals than its column.',
      );
    });
  }

  async download(pipeline: string, table: string, query: SelectionQuery, response: Response): Promise<void> {
    const send = await prepareCsv(this.backend.store.database, pipeline, table, selectionOf(query));
    await this.downloads.run(() => send(response.attachment(`${table}.csv`)));
  }
}
