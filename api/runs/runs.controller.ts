import { Body, Controller, Get, Headers, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiAcceptedResponse, ApiHeader, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import type { LogLine } from '../../engine/runs/run.js';
import { LogLineSchema, RetrySchema, RunSchema, RunsQuerySchema, StartRunSchema, type Retry } from './runs.schemas.js';
import type { RunsQuery, RunView, StartRun } from './runs.schemas.js';
import { RunsService } from './runs.service.js';

@ApiTags('runs')
@Controller('api')
export class RunsController {
  constructor(private readonly runs: RunsService) {}

  @Post('pipelines/:pipeline/runs')
  @HttpCode(202)
  @ApiOperation({ summary: "Start a run on the pipeline's inbox and configured sources" })
  @ApiHeader({
    name: 'idempotency-key',
    required: false,
    description: 'A repeated key gives the run that it first started',
  })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  start(
    @Param('pipeline') pipeline: string,
    @Body({ schema: StartRunSchema }) body: StartRun,
    @Headers('idempotency-key') key?: string,
  ): Promise<RunView> {
    return this.runs.startOnInbox(pipeline, body, key);
  }

  @Get('runs')
  @ApiOperation({ summary: 'List runs, newest first' })
  @ApiOkResponse({ standardSchema: z.array(RunSchema) })
  list(@Query({ schema: RunsQuerySchema }) query: RunsQuery): Promise<RunView[]> {
    return this.runs.list(query);
  }

  @Get('runs/:id')
  @ApiOperation({ summary: "A run's status, steps and row counts" })
  @ApiOkResponse({ standardSchema: RunSchema })
  get(@Param('id') id: string): Promise<RunView> {
    return this.runs.get(id);
  }

  @Get('runs/:id/logs')
  @ApiOperation({ summary: "What a run's steps have logged, oldest first" })
  @ApiOkResponse({ standardSchema: z.array(LogLineSchema) })
  logs(@Param('id') id: string): Promise<LogLine[]> {
    return this.runs.logs(id);
  }

  @Post('runs/:id/cancel')
  @HttpCode(202)
  @ApiOperation({ summary: 'Ask a run to stop, and to take back the rows that it has loaded; 409 if it has ended' })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  cancel(@Param('id') id: string): Promise<RunView> {
    return this.runs.cancel(id);
  }

  @Post('runs/:id/retry')
  @HttpCode(202)
  @ApiOperation({ summary: 'Start a new run that does what a failed or cancelled one was asked to; 409 for any other' })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  retry(@Param('id') id: string, @Body({ schema: RetrySchema }) options: Retry): Promise<RunView> {
    return this.runs.retry(id, options);
  }
}
