import { Body, Controller, Delete, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiAcceptedResponse, ApiCreatedResponse, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import type { Backfill } from '../../engine/runs/schedules/backfills.js';
import { type Schedule } from '../../engine/runs/schedules/schedules.js';
import { Backend } from '../common/backend.js';
import { RunSchema, type RunView } from '../runs/runs.schemas.js';
import { RunsService } from '../runs/runs.service.js';
import { BackfillSchema, BackfillsSchema, DateRangeSchema, NewScheduleSchema } from './automation.schemas.js';
import { ScheduleSchema, SchedulesQuerySchema } from './automation.schemas.js';
import type { Backfills, DateRange, NewSchedule, SchedulesQuery } from './automation.schemas.js';
import { Scheduler } from './scheduler.js';

const ONE = 'pipelines/:pipeline/schedules/:name';

@ApiTags('automation')
@Controller('api')
export class SchedulesController {
  private readonly scheduler: Scheduler;

  constructor(
    backend: Backend,
    private readonly runs: RunsService,
  ) {
    this.scheduler = new Scheduler(backend);
  }

  @Get('schedules')
  @ApiOperation({ summary: 'List schedules with their next time' })
  @ApiOkResponse({ standardSchema: z.array(ScheduleSchema) })
  list(@Query({ schema: SchedulesQuerySchema }) query: SchedulesQuery): Promise<Schedule[]> {
    return this.scheduler.list(query.pipeline);
  }

  @Post('pipelines/:pipeline/schedules')
  @ApiOperation({ summary: 'Add a schedule' })
  @ApiCreatedResponse({ standardSchema: ScheduleSchema })
  add(
    @Param('pipeline') pipeline: string,
    @Body({ schema: NewScheduleSchema }) { name, ...timing }: NewSchedule,
  ): Promise<Schedule> {
    return this.scheduler.add(pipeline, name, timing);
  }

  @Delete(ONE)
  @ApiOperation({ summary: 'Remove a schedule that was added' })
  @ApiOkResponse({ standardSchema: ScheduleSchema })
  remove(@Param('pipeline') pipeline: string, @Param('name') name: string): Promise<Schedule> {
    return this.scheduler.remove(pipeline, name);
  }

  @Post(`${ONE}/pause`)
  @HttpCode(200)
  @ApiOperation({ summary: 'Pause a schedule' })
  @ApiOkResponse({ standardSchema: ScheduleSchema })
  pause(@Param('pipeline') pipeline: string, @Param('name') name: string): Promise<Schedule> {
    return this.scheduler.setPaused(pipeline, name, true);
  }

  @Post(`${ONE}/resume`)
  @HttpCode(200)
  @ApiOperation({ summary: 'Resume a schedule' })
  @ApiOkResponse({ standardSchema: ScheduleSchema })
  resume(@Param('pipeline') pipeline: string, @Param('name') name: string): Promise<Schedule> {
    return this.scheduler.setPaused(pipeline, name, false);
  }

  @Post(`${ONE}/trigger`)
  @HttpCode(202)
  @ApiOperation({ summary: "Start a schedule's run now" })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  async trigger(@Param('pipeline') pipeline: string, @Param('name') name: string): Promise<RunView> {
    const { plan, request } = await this.scheduler.runNow(pipeline, name);
    return this.runs.start(plan, request);
  }

  @Post(`${ONE}/backfill`)
  @HttpCode(202)
  @ApiOperation({ summary: 'Run each of the dates in a range that the schedule has a run for, in order' })
  @ApiAcceptedResponse({ standardSchema: BackfillSchema })
  backfill(
    @Param('pipeline') pipeline: string,
    @Param('name') name: string,
    @Body({ schema: DateRangeSchema }) range: DateRange,
  ): Promise<Backfill> {
    return this.scheduler.backfill(pipeline, name, range.from, range.to);
  }

  @Get('pipelines/:pipeline/backfills')
  @ApiOperation({ summary: 'The progress of the backfills that run and of the last five that ended, newest first' })
  @ApiOkResponse({ standardSchema: BackfillsSchema })
  async backfills(@Param('pipeline') pipeline: string): Promise<Backfills> {
    const { backfills } = this.scheduler;
    return { refusal: (await backfills.refusal(pipeline)) ?? null, backfills: await backfills.list(pipeline) };
  }

  @Post('pipelines/:pipeline/backfills/:id/stop')
  @HttpCode(202)
  @ApiOperation({ summary: 'Stop a backfill, and cancel the date in progress. The dates that are done stay done' })
  @ApiAcceptedResponse({ standardSchema: BackfillSchema })
  stopBackfill(@Param('pipeline') pipeline: string, @Param('id') id: string): Promise<Backfill> {
    return this.scheduler.backfills.stop(pipeline, id);
  }
}
