import { Controller, Get, Param, Query, Res } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { Response } from 'express';
import * as z from 'zod';
import type { ColumnLineage } from '../../engine/tables/lineage/column-lineage.js';
import { sendJson } from '../common/answers.js';
import { CSV_RESPONSE, RowsSchema } from '../common/schemas.js';
import {
  FilterQuerySchema,
  LineageQuerySchema,
  LineageSchema,
  PageQuerySchema,
  PageSchema,
  ProfileSchema,
  SelectionQuerySchema,
  TableSchema,
} from './tables.schemas.js';
import type { FilterQuery, LineageQuery, PageQuery, SelectionQuery, TableView } from './tables.schemas.js';
import { TablesService } from './tables.service.js';

@ApiTags('tables')
@Controller()
export class TablesController {
  constructor(private readonly tables: TablesService) {}

  @Get('api/pipelines/:pipeline/tables')
  @ApiOperation({ summary: "A pipeline's sources and tables, each with what it reads" })
  @ApiOkResponse({ standardSchema: z.array(TableSchema) })
  list(@Param('pipeline') pipeline: string): Promise<TableView[]> {
    return this.tables.list(pipeline);
  }

  @Get('api/pipelines/:pipeline/lineage')
  @ApiOperation({ summary: 'What a column is made from, and what is made from it' })
  @ApiOkResponse({ standardSchema: LineageSchema })
  lineage(
    @Param('pipeline') pipeline: string,
    @Query({ schema: LineageQuerySchema }) { column }: LineageQuery,
  ): Promise<ColumnLineage> {
    return this.tables.lineage(pipeline, column);
  }

  @Get('api/pipelines/:pipeline/tables/:table')
  @ApiOperation({ summary: 'A page of a published table, in the order of its key unless it is sorted' })
  @ApiOkResponse({ standardSchema: PageSchema })
  async page(
    @Param('pipeline') pipeline: string,
    @Param('table') table: string,
    @Query({ schema: PageQuerySchema }) query: PageQuery,
    @Res() response: Response,
  ): Promise<void> {
    sendJson(response, ...(await this.tables.pageJson(pipeline, table, query)));
  }

  @Get('api/pipelines/:pipeline/tables/:table/csv')
  @ApiOperation({ summary: 'Stream all rows that pass the filters, as CSV' })
  @ApiOkResponse(CSV_RESPONSE)
  csv(
    @Param('pipeline') pipeline: string,
    @Param('table') table: string,
    @Query({ schema: SelectionQuerySchema }) query: SelectionQuery,
    @Res() response: Response,
  ): Promise<void> {
    return this.tables.download(pipeline, table, query, response);
  }

  @Get('api/pipelines/:pipeline/tables/:table/profile')
  @ApiOperation({
    summary: "Each column's nulls, distinct values, range and commonest values, in the rows that pass the filters",
  })
  @ApiOkResponse({ standardSchema: ProfileSchema })
  async profile(
    @Param('pipeline') pipeline: string,
    @Param('table') table: string,
    @Query({ schema: FilterQuerySchema }) query: FilterQuery,
    @Res() response: Response,
  ): Promise<void> {
    sendJson(response, await this.tables.profileJson(pipeline, table, query));
  }

  @Get('table')
  @ApiOperation({ summary: 'A page of accidents.gold_final_accidents, as a bare array' })
  @ApiOkResponse({ standardSchema: RowsSchema })
  async accidents(@Query({ schema: PageQuerySchema }) query: PageQuery, @Res() response: Response): Promise<void> {
    sendJson(response, (await this.tables.rows('accidents', 'gold_final_accidents', query)).rowsJson);
  }
}
