import { Controller, Delete, Get, HttpCode, Post, Req, Res } from '@nestjs/common';
import { ApiNoContentResponse, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { Access, SESSION_COOKIE } from './access.js';

const SessionSchema = z.object({ canWrite: z.boolean(), needsToken: z.boolean() }).meta({ id: 'Session' });
type Session = z.infer<typeof SessionSchema>;

@ApiTags('system')
@Controller('api/session')
export class SessionController {
  constructor(private readonly access: Access) {}

  @Get()
  @ApiOperation({ summary: 'What the caller may do' })
  @ApiOkResponse({ standardSchema: SessionSchema })
  get(@Req() request: Request): Session {
    return { canWrite: this.access.roleOf(request) === 'write', needsToken: this.access.needsToken };
  }

  @Post()
  @HttpCode(200)
  @ApiOperation({ summary: "Sign a browser in: sets a cookie that stands for the request's token" })
  @ApiOkResponse({ standardSchema: SessionSchema })
  signIn(@Req() request: Request, @Res({ passthrough: true }) response: Response): Session {
    const secure = request.headers.origin?.startsWith('https:');
    if (this.access.needsToken)
      response.cookie(SESSION_COOKIE, this.access.digestOf(request), { httpOnly: true, sameSite: 'strict', secure });
    return this.get(request);
  }

  @Delete()
  @HttpCode(204)
  @ApiOperation({ summary: 'Sign a browser out' })
  @ApiNoContentResponse()
  signOut(@Res({ passthrough: true }) response: Response): void {
    response.clearCookie(SESSION_COOKIE);
  }
}
