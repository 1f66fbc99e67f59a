import { Controller, Delete, Get, HttpCode, Param, Post, Query, Req } from '@nestjs/common';
import { PayloadTooLargeException, UnsupportedMediaTypeException } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiOperation, ApiTags } from '@nestjs/swagger';
import { ApiCreatedResponse, ApiNoContentResponse, ApiOkResponse } from '@nestjs/swagger';
import type { Request } from 'express';
import * as z from 'zod';
import { receiveFile } from '../../engine/connectors/inbox/inbox.js';
import type { Upload } from '../../engine/connectors/inbox/types.js';
import { pipelineFolder } from '../../engine/definition/discover.js';
import { removeFromInbox, unclaimedFiles } from '../../engine/runs/inbox-claims.js';
import { Backend } from '../common/backend.js';
import { UploadQuerySchema, UploadSchema, WaitingFileSchema } from './inbox.schemas.js';
import type { UploadQuery, WaitingFileView } from './inbox.schemas.js';

const MAX_UPLOAD_BYTES = 20e9;
const tooLarge = (): Error => new PayloadTooLargeException('An upload may be 20 GB at most. Send the file in parts.');

async function* limited(request: Request): AsyncGenerator<Buffer> {
  let bytes = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > MAX_UPLOAD_BYTES) throw tooLarge();
    yield chunk;
  }
}

@ApiTags('runs')
@Controller('api/pipelines/:pipeline')
export class InboxController {
  constructor(private readonly backend: Backend) {}

  @Post('files')
  @ApiOperation({ summary: "Stream a file into the pipeline's inbox" })
  @ApiConsumes('application/octet-stream')
  @ApiBody({ schema: { type: 'string', format: 'binary' } })
  @ApiCreatedResponse({ standardSchema: UploadSchema })
  upload(
    @Param('pipeline') pipeline: string,
    @Query({ schema: UploadQuerySchema }) { name, staged }: UploadQuery,
    @Req() request: Request,
  ): Promise<Upload> {
    pipelineFolder(pipeline);
    if (Number(request.headers['content-length']) > MAX_UPLOAD_BYTES) throw tooLarge();
    if (request.is('multipart'))
      throw new UnsupportedMediaTypeException(
        'Send the file itself as the body, as curl --data-binary @FILE does, not a form.',
      );
    return receiveFile(this.backend.store, pipeline, name, limited(request), staged === 'true');
  }

  @Get('inbox')
  @ApiOperation({ summary: 'The files that wait for the next run, in the order in which it would load them' })
  @ApiOkResponse({ standardSchema: z.array(WaitingFileSchema) })
  async list(@Param('pipeline') pipeline: string): Promise<WaitingFileView[]> {
    pipelineFolder(pipeline);
    const files = await unclaimedFiles(this.backend.store, pipeline);
    return files.map(({ id, name, bytes, arrivedAt }) => ({ id, name, bytes, arrivedAt: arrivedAt.toISOString() }));
  }

  @Delete('inbox/:id')
  @HttpCode(204)
  @ApiOperation({ summary: 'Take a file out of the inbox; 404 if it no longer waits' })
  @ApiNoContentResponse()
  remove(@Param('pipeline') pipeline: string, @Param('id') id: string): Promise<void> {
    pipelineFolder(pipeline);
    return removeFromInbox(this.backend.store, pipeline, id);
  }
}
