import { Controller, Get, Param } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { z } from 'zod';
import { PipelineSchema, type PipelineView } from './pipelines.schemas.js';
import { PipelinesService } from './pipelines.service.js';

@ApiTags('pipelines')
@Controller('api/pipelines')
export class PipelinesController {
  constructor(private readonly pipelines: PipelinesService) {}

  @Get()
  @ApiOperation({ summary: 'Every pipeline, with its last run and what it has published' })
  @ApiOkResponse({ standardSchema: z.array(PipelineSchema) })
  list(): Promise<PipelineView[]> {
    return this.pipelines.list();
  }

  @Get(':pipeline')
  @ApiOperation({ summary: 'One pipeline, with its last run and what it has published' })
  @ApiOkResponse({ standardSchema: PipelineSchema })
  get(@Param('pipeline') pipeline: string): Promise<PipelineView> {
    return this.pipelines.get(pipeline);
  }
}
