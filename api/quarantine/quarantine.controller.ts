import { Controller, Get, Param, Query, Res } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { Response } from 'express';
import * as z from 'zod';
import { allQuarantinedRows } from '../../engine/bronze/quarantine.js';
import { pipelineFolder } from '../../engine/definition/discover.js';
import { hasLedger } from '../../engine/lake/layout.js';
import { literal } from '../../engine/platform/support/sql.js';
import { Backend } from '../common/backend.js';
import { LakeReader } from '../common/lake-reader.js';
import { CSV_RESPONSE, PagingSchema } from '../common/schemas.js';

const SelectionSchema = z.object({
  cause: z.string().optional().describe('Only the rows with this cause'),
  run: z.string().optional().describe('Only the rows that this run read'),
  batch: z.coerce.number().int().optional().describe("Only this batch's rows"),
  search: z.string().optional().describe('Only the rows whose file, reason or text has this, in any case'),
});
type Selection = z.infer<typeof SelectionSchema>;
const QuerySchema = SelectionSchema.extend(PagingSchema.shape);

const QuarantineSchema = z
  .object({
    causes: z
      .array(z.object({ cause: z.string(), count: z.int() }))
      .describe('Under the other filters, commonest first'),
    rows: z.array(
      z.object({
        file: z.string(),
        line: z.int(),
        cause: z.string(),
        reason: z.string(),
        raw: z.string().describe('Its first 10,000 characters'),
      }),
    ),
    total: z.int(),
    page: z.int(),
    limit: z.int(),
  })
  .meta({ id: 'Quarantine' });
type Quarantine = z.infer<typeof QuarantineSchema>;

const ORDER = 'order by position, line, raw';

function conditionOf({ cause, run, batch, search }: Selection): string {
  const equal = Object.entries({ cause, run_id: run, batch }).flatMap(([column, value]) =>
    value === undefined ? [] : `${column} = ${literal(value)}`,
  );
  const found = search ? `contains(lower(concat_ws(chr(10), file, reason, raw)), lower(${literal(search)}))` : 'true';
  return [...equal, found].join(' and ');
}

@ApiTags('tables')
@Controller('api/pipelines/:pipeline/quarantine')
export class QuarantineController {
  constructor(
    private readonly backend: Backend,
    private readonly lake: LakeReader,
  ) {}

  @Get()
  @ApiOperation({ summary: 'Rejected rows: how many for each cause, and a page of them as they came' })
  @ApiOkResponse({ standardSchema: QuarantineSchema })
  async list(
    @Param('pipeline') pipeline: string,
    @Query({ schema: QuerySchema }) { page, limit, ...selection }: z.infer<typeof QuerySchema>,
  ): Promise<Quarantine> {
    const quarantined = await this.rowsOf(pipeline);
    if (!quarantined) return { causes: [], rows: [], total: 0, page, limit };
    const { cause, ...others } = selection;
    return this.lake.read(async (session) => {
      const causes = await session.all<Quarantine['causes'][number]>(
        `select cause, count(*) as count from ${quarantined} where ${conditionOf(others)} group by cause order by count desc, cause`,
      );
      const rows = await session.all<Quarantine['rows'][number]>(
        `select file, line, cause, reason, left(coalesce(raw, ''), 10000) as raw
         from (from ${quarantined} where ${conditionOf(selection)}) ${ORDER} limit ${limit} offset ${(page - 1) * limit}`,
      );
      const total = causes.reduce((sum, each) => sum + ((cause ?? each.cause) === each.cause ? each.count : 0), 0);
      return { causes, rows, total, page, limit };
    });
  }

  @Get('csv')
  @ApiOperation({ summary: 'Stream all rejected rows that pass the filters, as CSV' })
  @ApiOkResponse(CSV_RESPONSE)
  async csv(
    @Param('pipeline') pipeline: string,
    @Query({ schema: SelectionSchema }) selection: Selection,
    @Res() response: Response,
  ): Promise<void> {
    const quarantined = await this.rowsOf(pipeline);
    const sql = quarantined
      ? `select file, line, reason, raw from ${quarantined} where ${conditionOf(selection)} ${ORDER}`
      : 'select null as file, null as line, null as reason, null as raw limit 0';
    return this.lake.download(response, `${pipeline}-quarantine.csv`, () => sql);
  }

  /** Undefined before a pipeline's first run. */
  private async rowsOf(pipeline: string): Promise<string | undefined> {
    const { database } = this.backend.store;
    if (await hasLedger(database, pipeline)) return allQuarantinedRows(database, pipeline);
    pipelineFolder(pipeline);
    return undefined;
  }
}
