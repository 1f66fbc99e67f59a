import { Controller, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import { linksOf, type ChainLink } from '../../engine/runs/chains/links.js';
import { listDestinations, steerDestination, type DestinationStatus } from '../../engine/runs/destinations/manage.js';
import { LiveVersions } from '../../engine/runs/live-versions.js';
import { Backend } from '../common/backend.js';
import { ChainLinkSchema, DestinationSchema, SchedulesQuerySchema, type SchedulesQuery } from './automation.schemas.js';

const ONE = 'pipelines/:pipeline/destinations/:name';

@ApiTags('automation')
@Controller('api')
export class FollowersController {
  private readonly versions: LiveVersions;

  constructor(backend: Backend) {
    this.versions = new LiveVersions(backend.store.database);
  }

  @Get('chains')
  @ApiOperation({ summary: 'List which live pipelines read which' })
  @ApiOkResponse({ standardSchema: z.array(ChainLinkSchema) })
  async chains(): Promise<ChainLink[]> {
    return linksOf([...(await this.versions.all()).values()].map(({ plan }) => plan));
  }

  @Get('destinations')
  @ApiOperation({ summary: 'List destinations with what they have been sent' })
  @ApiOkResponse({ standardSchema: z.array(DestinationSchema) })
  destinations(@Query({ schema: SchedulesQuerySchema }) query: SchedulesQuery): Promise<DestinationStatus[]> {
    return listDestinations(this.versions, query.pipeline);
  }

  @Post(`${ONE}/pause`)
  @HttpCode(200)
  @ApiOperation({ summary: 'Pause a destination' })
  @ApiOkResponse({ standardSchema: DestinationSchema })
  pause(@Param('pipeline') pipeline: string, @Param('name') name: string): Promise<DestinationStatus> {
    return steerDestination(this.versions.database, { pipeline, name }, 'pause');
  }

  @Post(`${ONE}/resume`)
  @HttpCode(200)
  @ApiOperation({ summary: 'Resume a destination, or try a failing one now' })
  @ApiOkResponse({ standardSchema: DestinationSchema })
  resume(@Param('pipeline') pipeline: string, @Param('name') name: string): Promise<DestinationStatus> {
    return steerDestination(this.versions.database, { pipeline, name }, 'resume');
  }

  @Post(`${ONE}/resend`)
  @HttpCode(200)
  @ApiOperation({ summary: 'Send a destination its whole table again' })
  @ApiOkResponse({ standardSchema: DestinationSchema })
  resend(@Param('pipeline') pipeline: string, @Param('name') name: string): Promise<DestinationStatus> {
    return steerDestination(this.versions.database, { pipeline, name }, 'resend');
  }
}
