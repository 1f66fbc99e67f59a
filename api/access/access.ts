import { createHmac, timingSafeEqual } from 'node:crypto';
import { ForbiddenException, UnauthorizedException } from '@nestjs/common';
import type { Request, RequestHandler } from 'express';
import type { AccessSettings, Role } from './settings.js';

export const SESSION_COOKIE = 'headrace_session';

const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const COOKIE = new RegExp(`(?:^|; *)${SESSION_COOKIE}=([0-9a-f]{64})(?:;|$)`);
/** Requests that are not GET only because they carry a body or set a cookie. */
const CHANGES_NOTHING = /^\/api\/(session|pipelines\/[^/]+\/models\/[^/]+\/predict)\/?$/;

/** All digests have one length, so comparing them gives away nothing of a token, not even its length. */
const digest = (token: string): string => createHmac('sha256', token).update(SESSION_COOKIE).digest('hex');

/** Decides who may do what. */
export class Access {
  private readonly known: { role: Role; checkedFingerprint: Buffer }[];

  constructor({ tokens }: AccessSettings) {
    this.known = tokens.map(({ role, token }) => ({ role, checkedFingerprint: Buffer.from(digest(token)) }));
  }

  get needsToken(): boolean {
    return this.known.length > 0;
  }

  /** The digest of the request's token. A browser keeps it in a cookie, since links and event streams set no header. */
  proofOf({ headers: { authorization, cookie = '' } }: Request): string | undefined {
    if (authorization === undefined) return COOKIE.exec(cookie)?.[1];
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    return token && digest(token);
  }

  roleOf(request: Request): Role | undefined {
    if (!this.needsToken) return 'write';
    const given = this.proofOf(request);
    return given
      ? this.known.filter(({ checkedFingerprint }) => timingSafeEqual(checkedFingerprint, Buffer.from(given)))[0]?.role
      : undefined;
  }

  /** Keeps out web pages from elsewhere, which a user's browser could otherwise aim at this port. */
  readonly sameSiteOnly: RequestHandler = ({ headers }, _, next) => {
    const { host = '', origin } = headers;
    // With a token, a foreign name gains nothing by resolving to this address, and a proxy may pass on any name.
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
