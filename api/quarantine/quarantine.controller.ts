import { Controller, Get, Param, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { z } from 'zod';
import { pipelineFolder } from '../../engine/definition/discover.js';
import { hasLedger } from '../../engine/lake/layout.js';
import { allQuarantinedRows } from '../../engine/bronze/quarantine.js';
import { Backend } from '../common/backend.js';
import { LakeReader } from '../common/lake-reader.js';
import { PageNumberSchema } from '../common/schemas.js';

const QuerySchema = z.object({
  cause: z.string().optional().describe('Only the rows with this cause'),
  page: PageNumberSchema,
  limit: z.coerce.number().int().min(1).max(1000).default(100),
});
type QuarantineQuery = z.infer<typeof QuerySchema>;

const QuarantineSchema = z
  .object({
    causes: z.array(z.object({ cause: z.string(), count: z.int() })).describe('All of them, commonest first'),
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
    @Query({ schema: QuerySchema }) { cause, page, limit }: QuarantineQuery,
  ): Promise<Quarantine> {
    if (!(await hasLedger(this.backend.store.database, pipeline))) {
      pipelineFolder(pipeline);
      return { causes: [], rows: [], total: 0, page, limit };
    }
    const quarantined = await allQuarantinedRows(this.backend.store.database, pipeline);
    return this.lake.read(async (session) => {
      const causes = await session.all<Quarantine['causes'][number]>(
        `select cause, count(*) as count from ${quarantined} group by cause order by count desc, cause`,
      );
      const rows = await session.all<Quarantine['rows'][number]>(
        `select file, line, cause, reason, left(coalesce(raw, ''), 10000) as raw from ${quarantined}
         where $1::varchar is null or cause = $1 order by position, line, raw limit ${limit} offset ${(page - 1) * limit}`,
        [cause ?? null],
      );
      const total = causes.reduce((sum, each) => sum + ((cause ?? each.cause) === each.cause ? each.count : 0), 0);
      return { causes, rows, total, page, limit };
    });
  }
}
