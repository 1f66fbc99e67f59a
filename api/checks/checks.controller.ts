import { Controller, Get, Param, Query, Res } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { Response } from 'express';
import * as z from 'zod';
import { identifiers } from '../../engine/platform/support/sql.js';
import { readFailingCheck } from '../../engine/runs/failing-check.js';
import { meaningOf } from '../../engine/tables/checks/checks.js';
import { Backend } from '../common/backend.js';
import { LakeReader } from '../common/lake-reader.js';
import { CSV_RESPONSE, PagingSchema, type Paging } from '../common/schemas.js';

const LineSchema = z.object({ batch: z.int(), file: z.string(), line: z.int() });
type Line = z.infer<typeof LineSchema>;

const CheckRowsSchema = z
  .object({
    meaning: z.string().describe('What the check expects'),
    columns: z.array(z.string()),
    rows: z.array(
      z.object({
        values: z.array(z.unknown()),
        lines: z.array(LineSchema).describe('Where it came from: the first 10 lines, of the newest batches'),
        lineCount: z.int(),
      }),
    ),
    total: z.int(),
    page: z.int(),
    limit: z.int(),
  })
  .meta({ id: 'CheckRows' });

@ApiTags('runs')
@Controller('api/pipelines/:pipeline/checks/:check')
export class ChecksController {
  constructor(
    private readonly backend: Backend,
    private readonly lake: LakeReader,
  ) {}

  @Get()
  @ApiOperation({
    summary: 'A page of the rows that break a failing check, named table.check, with their files and lines',
  })
  @ApiOkResponse({ standardSchema: CheckRowsSchema })
  list(
    @Param('pipeline') pipeline: string,
    @Param('check') name: string,
    @Query({ schema: PagingSchema }) paging: Paging,
  ): Promise<z.infer<typeof CheckRowsSchema>> {
    return this.lake.read(async (session) => {
      const { check, listed } = await readFailingCheck(this.backend.store, session, pipeline, name, paging);
      const { total = 0, columns = [] } = listed ?? {};
      const found = listed
        ? await session.all<Record<string, unknown> & { _lines: Line[]; _line_count: number }>(listed.sql)
        : [];
      const rows = found.map((row) => ({
        values: columns.map((column) => row[column]),
        lines: row._lines,
        lineCount: row._line_count,
      }));
      return { meaning: meaningOf(check), columns, rows, total, ...paging };
    });
  }

  @Get('csv')
  @ApiOperation({ summary: 'Stream all those rows, as CSV' })
  @ApiOkResponse(CSV_RESPONSE)
  csv(@Param('pipeline') pipeline: string, @Param('check') name: string, @Res() response: Response): Promise<void> {
    return this.lake.download(response, `${name}.csv`, async (session) => {
      const { listed } = await readFailingCheck(this.backend.store, session, pipeline, name);
      if (!listed) return 'select null as came_from limit 0';
      return `select ${identifiers(listed.columns)}, concat_ws('; ',
          array_to_string([place.file || ', line ' || place.line for place in _lines], '; '),
          case when _line_count > len(_lines) then _line_count - len(_lines) || ' more' end) as came_from
        from (${listed.sql})`;
    });
  }
}
