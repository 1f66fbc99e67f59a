import { Controller, Get, Param, Res } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { Response } from 'express';
import { concatMap, filter, map, merge, of, takeWhile, type Observable } from 'rxjs';
import { Access } from '../access/access.js';
import { visibleTo } from '../access/visible.js';
import { RunsService } from '../runs/runs.service.js';
import { Changes } from './changes.js';

const HEARTBEAT_MS = 20_000;
const MAX_UNSENT_BYTES = 1e6;
const EVENT_STREAM = { content: { 'text/event-stream': { schema: { type: 'string' } } } };

@ApiTags('runs')
@Controller('api')
export class EventsController {
  constructor(
    private readonly access: Access,
    private readonly changes: Changes,
    private readonly runs: RunsService,
  ) {}

  @Get('events')
  @ApiOperation({
    summary: 'Server-sent events: "run" with { pipeline, id } and "publication" with { pipeline, revision }',
  })
  @ApiOkResponse(EVENT_STREAM)
  all(@Res() response: Response): void {
    const events = this.changes.all.pipe(
      map(({ type, pipeline, id }) => ({
        event: type,
        data: type === 'run' ? { pipeline, id } : { pipeline, revision: Number(id) },
      })),
    );
    this.stream(response, events);
  }

  @Get('runs/:id/events')
  @ApiOperation({ summary: 'Server-sent events: "run" with the whole run, now and at each change, until it has ended' })
  @ApiOkResponse(EVENT_STREAM)
  async run(@Param('id') id: string, @Res() response: Response): Promise<void> {
    await this.runs.get(id);
    const events = merge(this.changes.all.pipe(filter((change) => change.id === id)), of('now')).pipe(
      concatMap(() => this.runs.get(id)),
      takeWhile(({ finishedAt }) => !finishedAt, true),
      map((data) => ({ event: 'run', data })),
    );
    this.stream(response, events);
  }

  private stream(response: Response, events: Observable<{ event: string; data: unknown }>): void {
    if (response.destroyed) return;
    this.access.closeWithSession(response);
    response
      .writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' })
      .write('retry: 2000\n\n');
    const send = (text: string): void => {
      if (response.writableLength > MAX_UNSENT_BYTES) response.destroy();
      else if (!response.writableEnded) response.write(text);
    };
    // Proxies, and the server's own time limit, close a connection that stays silent.
    const heartbeat = setInterval(() => send(':\n\n'), HEARTBEAT_MS);
    const subscription = events.subscribe({
      next: ({ event, data }) => send(`event: ${event}\ndata: ${JSON.stringify(visibleTo(response, data))}\n\n`),
      error: () => response.destroy(),
      complete: () => response.end(),
    });
    response.once('close', () => {
      clearInterval(heartbeat);
      subscription.unsubscribe();
    });
  }
}
