import { Controller, Delete, Get, HttpCode, Post, Req, Res } from '@nestjs/common';
import { ApiNoContentResponse, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { Request, Response } from 'express';
import * as z from 'zod';
import { Access, SESSION_COOKIE } from './access.js';
import { SESSION_HOURS } from './sessions.js';

const SessionSchema = z.object({ canWrite: z.boolean(), needsToken: z.boolean() }).meta({ id: 'Session' });
type Session = z.infer<typeof SessionSchema>;

@ApiTags('system')
@Controller('api/session')
export class SessionController {
  constructor(private readonly access: Access) {}

  @Get()
  @ApiOperation({ summary: 'What the caller may do' })
  @ApiOkResponse({ standardSchema: SessionSchema })
  async get(@Req() request: Request): Promise<Session> {
    return { canWrite: (await this.access.roleOf(request)) === 'write', needsToken: this.access.needsToken };
  }

  @Post()
  @HttpCode(200)
  @ApiOperation({
    summary: `Sign a browser in: sets a cookie that stands for the request's token for ${SESSION_HOURS} hours`,
  })
  @ApiOkResponse({ standardSchema: SessionSchema })
  async signIn(@Req() request: Request, @Res({ passthrough: true }) response: Response): Promise<Session> {
    const secure = request.headers.origin?.startsWith('https:');
    const cookie = await this.access.signIn(request);
    if (cookie) response.cookie(SESSION_COOKIE, cookie, { httpOnly: true, sameSite: 'strict', secure });
    return this.get(request);
  }

  @Delete()
  @HttpCode(204)
  @ApiOperation({ summary: 'Sign a browser out' })
  @ApiNoContentResponse()
  async signOut(@Req() request: Request, @Res({ passthrough: true }) response: Response): Promise<void> {
    await this.access.signOut(request);
    response.clearCookie(SESSION_COOKIE);
  }
}
