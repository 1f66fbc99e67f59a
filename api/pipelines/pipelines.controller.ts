import { Controller, Delete, Get, Param } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import { PipelineSchema, type PipelineView } from './pipelines.schemas.js';
import { PipelinesService } from './pipelines.service.js';

@ApiTags('pipelines')
@Controller('api/pipelines')
export class PipelinesController {
  constructor(private readonly pipelines: PipelinesService) {}

  @Get()
  @ApiOperation({ summary: 'Every pipeline, with its problems, its last run and what it has published' })
  @ApiOkResponse({ standardSchema: z.array(PipelineSchema) })
  list(): Promise<PipelineView[]> {
    return this.pipelines.list();
  }

  @Get(':pipeline')
  @ApiOperation({ summary: 'One pipeline, with its problems, its last run and what it has published' })
  @ApiOkResponse({ standardSchema: PipelineSchema })
  get(@Param('pipeline') pipeline: string): Promise<PipelineView> {
    return this.pipelines.get(pipeline);
  }

  @Delete(':pipeline/problems/:id')
  @ApiOperation({ summary: 'Dismiss a problem, until a run meets it again' })
  @ApiOkResponse({ standardSchema: PipelineSchema })
  dismiss(
    @Param('pipeline') pipeline: string,
    @Param('id', { schema: z.coerce.number().int() }) id: number,
  ): Promise<PipelineView> {
    return this.pipelines.dismiss(pipeline, id);
  }
}
