import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import { listStreams, type StreamStatus } from '../../engine/runs/streams/status.js';
import { Backend } from '../common/backend.js';
import { StreamSchema } from './automation.schemas.js';

@ApiTags('automation')
@Controller('api')
export class StreamsController {
  constructor(private readonly backend: Backend) {}

  @Get('streams')
  @ApiOperation({ summary: 'List streams with their rate and lag' })
  @ApiOkResponse({ standardSchema: z.array(StreamSchema) })
  list(): Promise<StreamStatus[]> {
    return listStreams(this.backend.store.database);
  }
}
