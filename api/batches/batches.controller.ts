import { Controller, Get, Param, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { z } from 'zod';
import { pipelineFolder } from '../../engine/definition/discover.js';
import { hasLedger } from '../../engine/lake/layout.js';
import { listBatches } from '../../engine/runs/batches.js';
import { Backend } from '../common/backend.js';
import { LakeReader } from '../common/lake-reader.js';
import { MomentSchema, PageNumberSchema } from '../common/schemas.js';
import { RunSchema } from '../runs/runs.schemas.js';

const QuerySchema = z.object({ page: PageNumberSchema, limit: z.coerce.number().int().min(1).max(1000).default(100) });

const BatchSchema = z.object({
  batch: z.int(),
  file: z.string(),
  source: z.string(),
  state: z.enum(['active', 'sample', 'held', 'withdrawn', 'deferred']),
  date: z.string().describe('Its logical date'),
  loadedAt: MomentSchema,
  rows: RunSchema.shape.rows,
  run: z
    .object({
      id: z.string(),
      batches: z.int().describe('How many it loaded. They take effect together, so its changes are those of all'),
      changes: RunSchema.shape.changes,
    })
    .nullable()
    .describe("Null for a stream's batch"),
});

const BatchesSchema = z
  .object({ rows: z.array(BatchSchema), total: z.int(), page: z.int(), limit: z.int() })
  .meta({ id: 'Batches' });

@ApiTags('runs')
@Controller('api/pipelines/:pipeline/batches')
export class BatchesController {
  constructor(
    private readonly backend: Backend,
    private readonly lake: LakeReader,
  ) {}

  @Get()
  @ApiOperation({ summary: "A page of the ledger, newest first, with what each batch's run changed" })
  @ApiOkResponse({ standardSchema: BatchesSchema })
  async list(
    @Param('pipeline') pipeline: string,
    @Query({ schema: QuerySchema }) paging: z.infer<typeof QuerySchema>,
  ): Promise<z.infer<typeof BatchesSchema>> {
    const { database } = this.backend.store;
    if (!(await hasLedger(database, pipeline))) {
      pipelineFolder(pipeline);
      return { rows: [], total: 0, ...paging };
    }
    return { ...(await this.lake.read((session) => listBatches(session, database, pipeline, paging))), ...paging };
  }
}
