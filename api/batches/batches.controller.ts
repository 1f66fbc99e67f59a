import { Body, Controller, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiAcceptedResponse, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import { pipelineFolder } from '../../engine/definition/discover.js';
import { hasLedger } from '../../engine/lake/layout.js';
import { listBatches } from '../../engine/runs/batches.js';
import { replacementOf, withdrawalOf } from '../../engine/runs/withdrawal.js';
import { livePlanOrFiles } from '../../engine/tables/load-plan.js';
import { Backend } from '../common/backend.js';
import { LakeReader } from '../common/lake-reader.js';
import { MomentSchema, PagingSchema } from '../common/schemas.js';
import { ReplaceSchema, RunSchema, type Replace, type RunView } from '../runs/runs.schemas.js';
import { RunsService } from '../runs/runs.service.js';

const QuerySchema = PagingSchema.extend({
  run: z.string().optional().describe('Only the batches that this run read'),
  unpublished: z.stringbool().optional().describe('Only the batches in use that have yet to pass the checks'),
});

const BatchSchema = z.object({
  batch: z.int(),
  file: z.string(),
  source: z.string(),
  state: z.enum(['active', 'sample', 'held', 'withdrawn', 'deferred']),
  date: z.string().describe('Its logical date'),
  loadedAt: MomentSchema,
  rows: RunSchema.shape.rows,
  isPublished: z.boolean().describe('The live version has its rows'),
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
    private readonly runs: RunsService,
  ) {}

  @Get()
  @ApiOperation({ summary: "A page of the ledger, newest first, with what each batch's run changed" })
  @ApiOkResponse({ standardSchema: BatchesSchema })
  async list(
    @Param('pipeline') pipeline: string,
    @Query({ schema: QuerySchema }) query: z.infer<typeof QuerySchema>,
  ): Promise<z.infer<typeof BatchesSchema>> {
    const { database } = this.backend.store;
    const paging = { page: query.page, limit: query.limit };
    if (!(await hasLedger(database, pipeline))) {
      pipelineFolder(pipeline);
      return { rows: [], total: 0, ...paging };
    }
    return { ...(await this.lake.read((session) => listBatches(session, database, pipeline, query))), ...paging };
  }

  @Post(':batch/withdraw')
  @HttpCode(202)
  @ApiOperation({ summary: 'Start a run that takes a batch out of use, with the other parts of its snapshot' })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  async withdraw(
    @Param('pipeline') pipeline: string,
    @Param('batch', { schema: z.coerce.number().int() }) batch: number,
  ): Promise<RunView> {
    const { store } = this.backend;
    const plan = await livePlanOrFiles(store.database, pipeline);
    return this.runs.start(plan, await withdrawalOf(store, pipeline, [batch]));
  }

  @Post(':batch/replace')
  @HttpCode(202)
  @ApiOperation({ summary: 'Start a run that withdraws a batch, and loads staged files for its logical date' })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  async replace(
    @Param('pipeline') pipeline: string,
    @Param('batch', { schema: z.coerce.number().int() }) batch: number,
    @Body({ schema: ReplaceSchema }) body: Replace,
  ): Promise<RunView> {
    const { store } = this.backend;
    const plan = await livePlanOrFiles(store.database, pipeline);
    return this.runs.start(plan, { ...body, ...(await replacementOf(store, pipeline, batch)) });
  }
}
