import { createHmac, timingSafeEqual } from 'node:crypto';
import { ForbiddenException, UnauthorizedException } from '@nestjs/common';
import type { Request, RequestHandler } from 'express';
import type { AccessSettings, Role } from './settings.js';

export const SESSION_COOKIE = 'headrace_session';

const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const COOKIE = new RegExp(`(?:^|; *)${SESSION_COOKIE}=([0-9a-f]{64})(?:;|$)`);
/** Routes that a read-only token may use although they are not GET: they only carry a body, or set a cookie. */
const CHANGES_NOTHING = /^\/api\/(session|pipelines\/[^/]+\/models\/[^/]+\/predict)\/?$/;

/** Tokens are compared by digest. All digests have one length, so the comparison does not reveal a token's length. */
const digest = (token: string): string => createHmac('sha256', token).update(SESSION_COOKIE).digest('hex');

/** Decides who may do what. */
export class Access {
  private readonly known: { role: Role; tokenDigest: Buffer }[];

  constructor({ tokens }: AccessSettings) {
    this.known = tokens.map(({ role, token }) => ({ role, tokenDigest: Buffer.from(digest(token)) }));
  }

  get needsToken(): boolean {
    return this.known.length > 0;
  }

  /** The digest of the request's token. Browsers send it in a cookie, as links and EventSource set no headers. */
  digestOf({ headers: { authorization, cookie = '' } }: Request): string | undefined {
    if (authorization === undefined) return COOKIE.exec(cookie)?.[1];
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    return token && digest(token);
  }

  roleOf(request: Request): Role | undefined {
    if (!this.needsToken) return 'write';
    const given = this.digestOf(request);
    return given
      ? this.known.filter(({ tokenDigest }) => timingSafeEqual(tokenDigest, Buffer.from(given)))[0]?.role
      : undefined;
  }

  /** Refuses requests that another site's page makes through the user's browser (cross-site requests, DNS rebinding). */
  readonly sameSiteOnly: RequestHandler = ({ headers }, _, next) => {
    const { host = '', origin } = headers;
    // Host is checked only when there is no token. A token already defeats DNS rebinding, and a proxy may send any Host.
    if (!this.needsToken && !LOOPBACK_HOST.test(host))
      throw new ForbiddenException('Without a token, this API answers only requests for localhost.');
    const isEmbedded = headers['sec-fetch-site'] === 'cross-site' && headers['sec-fetch-dest'] !== 'document';
    if (isEmbedded || (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`))
      throw new ForbiddenException('This API does not answer the pages of other sites.');
    next();
  };

  readonly tokenRequired: RequestHandler = (request, response, next) => {
    if (request.path === '/health') return next();
    const role = this.roleOf(request);
    if (!role) {
      response.setHeader('WWW-Authenticate', 'Bearer');
      throw new UnauthorizedException('The token is missing or wrong. Send it as "Authorization: Bearer TOKEN".');
    }
    if (role === 'read' && !['GET', 'HEAD'].includes(request.method) && !CHANGES_NOTHING.test(request.path))
      throw new ForbiddenException('This token is read-only. Use the read-write token to make changes.');
    next();
  };
}
