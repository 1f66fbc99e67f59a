import { Controller, Get, Param, Query, Res } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { Response } from 'express';
import * as z from 'zod';
import { readMap } from '../../engine/serve/dashboard/maps.js';
import type { MapName } from '../../engine/definition/dashboard/definition.js';
import { Answers, sendJson } from '../common/answers.js';
import {
  DashboardSchema,
  MapNameSchema,
  PanelDataSchema,
  PanelQuerySchema,
  ShapeSchema,
  type DashboardView,
  type PanelQuery,
} from './dashboard.schemas.js';
import { DashboardService } from './dashboard.service.js';

@ApiTags('dashboard')
@Controller('api')
export class DashboardController {
  constructor(
    private readonly dashboards: DashboardService,
    private readonly answers: Answers,
  ) {}

  @Get('pipelines/:pipeline/dashboard')
  @ApiOperation({ summary: "A pipeline's panels, and its filters with their choices" })
  @ApiOkResponse({ standardSchema: DashboardSchema })
  layout(@Param('pipeline') pipeline: string): Promise<DashboardView> {
    return this.dashboards.layout(pipeline);
  }

  @Get('pipelines/:pipeline/panels/:panel')
  @ApiOperation({ summary: "A panel's rows under the given filters, and how to draw them" })
  @ApiOkResponse({ standardSchema: PanelDataSchema })
  async panel(
    @Param('pipeline') pipeline: string,
    @Param('panel') panel: string,
    @Query({ schema: PanelQuerySchema }) query: PanelQuery,
    @Res() response: Response,
  ): Promise<void> {
    sendJson(response, await this.dashboards.panelJson(pipeline, panel, query));
  }

  @Get('maps/:map')
  @ApiOperation({ summary: "The outlines of a map's regions" })
  @ApiOkResponse({ standardSchema: z.array(ShapeSchema) })
  async map(@Param('map', { schema: MapNameSchema }) map: MapName, @Res() response: Response): Promise<void> {
    const json = await this.answers.json(['map', map], () => readMap(map));
    sendJson(response.setHeader('Cache-Control', 'private, max-age=86400'), json);
  }
}
