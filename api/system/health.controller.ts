import { Controller, Get, ServiceUnavailableException } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import { Backend } from '../common/backend.js';

const HealthSchema = z.object({ status: z.literal('ok') });

@ApiTags('system')
@Controller()
export class HealthController {
  constructor(private readonly backend: Backend) {}

  @Get('health')
  @ApiOperation({ summary: 'Whether Postgres and Temporal answer; 503 if not' })
  @ApiOkResponse({ standardSchema: HealthSchema })
  async health(): Promise<z.infer<typeof HealthSchema>> {
    const { store, orchestrator } = this.backend;
    const down = (name: string) => () => Promise.reject(new ServiceUnavailableException(`${name} does not answer.`));
    await Promise.all([
      store.database.query('select 1').catch(down('Postgres')),
      orchestrator.ping().catch(down('Temporal')),
    ]);
    return { status: 'ok' };
  }
}
