import { Controller, Get, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import { listAlerts, type Alert } from '../../engine/runs/alerts/alerts.js';
import { Backend } from '../common/backend.js';
import { AlertSchema, AlertsQuerySchema, type AlertsQuery } from './automation.schemas.js';

@ApiTags('automation')
@Controller('api')
export class AlertsController {
  constructor(private readonly backend: Backend) {}

  @Get('alerts')
  @ApiOperation({ summary: 'List alerts, newest first' })
  @ApiOkResponse({ standardSchema: z.array(AlertSchema) })
  list(@Query({ schema: AlertsQuerySchema }) query: AlertsQuery): Promise<Alert[]> {
    return listAlerts(this.backend.store.database, query);
  }
}
