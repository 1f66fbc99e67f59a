import { Controller, Get, Param, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { z } from 'zod';
import { pipelineFolder } from '../../engine/definition/discover.js';
import { readPage } from '../../engine/publishing/pages.js';
import { Backend } from '../common/backend.js';

const PageQuerySchema = z.object({
  page: z.coerce.number().int().min(1).max(1e9).default(1),
  limit: z.coerce.number().int().min(1).max(10_000).default(100),
});
type PageQuery = z.infer<typeof PageQuerySchema>;

const RowsSchema = z.array(z.record(z.string(), z.unknown()));
const PageSchema = z.object({
  rows: RowsSchema,
  total: z.int(),
  page: z.int(),
  limit: z.int(),
  next: z.string().nullable().describe('The address of the next page, or null on the last'),
});

@ApiTags('tables')
@Controller()
export class TablesController {
  constructor(private readonly backend: Backend) {}

  @Get('api/pipelines/:pipeline/tables/:table')
  @ApiOperation({ summary: 'A page of a published table, in the order of its key' })
  @ApiOkResponse({ standardSchema: PageSchema })
  async page(
    @Param('pipeline') pipeline: string,
    @Param('table') table: string,
    @Query({ schema: PageQuerySchema }) { page, limit }: PageQuery,
  ): Promise<z.infer<typeof PageSchema>> {
    pipelineFolder(pipeline);
    const { rows, total } = await readPage(this.backend.store.database, pipeline, table, page, limit);
    const next =
      page * limit < total ? `/api/pipelines/${pipeline}/tables/${table}?page=${page + 1}&limit=${limit}` : null;
    return { rows, total, page, limit, next };
  }

  @Get('table')
  @ApiOperation({ summary: 'A page of accidents.gold_final_accidents, as a bare array' })
  @ApiOkResponse({ standardSchema: RowsSchema })
  async accidents(@Query({ schema: PageQuerySchema }) query: PageQuery): Promise<z.infer<typeof RowsSchema>> {
    return (await this.page('accidents', 'gold_final_accidents', query)).rows;
  }
}
