import { createHash, timingSafeEqual } from 'node:crypto';
import { finished } from 'node:stream';
import { ForbiddenException, UnauthorizedException } from '@nestjs/common';
import type { Request, RequestHandler, Response } from 'express';
import type { Sessions } from './sessions.js';
import type { AccessSettings, Role } from './settings.js';

export const SESSION_COOKIE = 'headrace_session';

const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const COOKIE = new RegExp(`(?:^|; *)${SESSION_COOKIE}=([0-9a-f]{64})(?:;|$)`);
/** Routes that a read-only token may use although they are not GET: they only carry a body, or set a cookie. */
const CHANGES_NOTHING = /^\/api\/(session|pipelines\/[^/]+\/models\/[^/]+\/predict)\/?$/;

/** Tokens are compared by digest. All digests have one length, so the comparison does not reveal a token's length. */
const digest = (token: string): Buffer => createHash('sha256').update(token).digest();

/** An event stream stays open, so its session is checked again this often. */
const RECHECK_MS = 2000;

/** Browsers send a cookie in the place of the token, as links and EventSource set no headers. */
const cookieOf = ({ headers: { authorization, cookie = '' } }: Request): string | undefined =>
  authorization === undefined ? COOKIE.exec(cookie)?.[1] : undefined;

/** Decides who may do what. */
export class Access {
  private readonly known: (AccessSettings['tokens'][number] & { digest: Buffer })[];
  private readonly tokens: string[];

  constructor(
    { tokens }: AccessSettings,
    private readonly sessions: Sessions,
  ) {
    this.known = tokens.map((each) => ({ ...each, digest: digest(each.token) }));
    this.tokens = tokens.map(({ token }) => token);
  }

  get needsToken(): boolean {
    return this.known.length > 0;
  }

  private bearerOf({ headers: { authorization = '' } }: Request): string | undefined {
    const given = digest(/^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? '');
    return this.known.filter((each) => timingSafeEqual(each.digest, given))[0]?.token;
  }

  async roleOf(request: Request): Promise<Role | undefined> {
    if (!this.needsToken) return 'write';
    const cookie = cookieOf(request);
    const token = cookie ? await this.sessions.tokenOf(cookie, this.tokens) : this.bearerOf(request);
    return this.known.find((each) => each.token === token)?.role;
  }

  /** For a response that stays open. Closes it once its session has ended, whichever copy of the API ended it. */
  closeWithSession(response: Response): void {
    if (!cookieOf(response.req)) return;
    const recheck = async (): Promise<unknown> =>
      (await this.roleOf(response.req).catch(() => undefined)) ?? response.destroy();
    const timer = setInterval(() => void recheck(), RECHECK_MS).unref();
    finished(response, () => clearInterval(timer));
  }

  /** Gives the cookie of a new session. Only the token starts one, or a session could prolong itself for good. */
  async signIn(request: Request): Promise<string | undefined> {
    const token = this.bearerOf(request);
    return token && this.sessions.start(token);
  }

  async signOut(request: Request): Promise<void> {
    const cookie = COOKIE.exec(request.headers.cookie ?? '')?.[1];
    if (cookie) await this.sessions.end(cookie, this.tokens);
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

  readonly tokenRequired: RequestHandler = async (request, response, next) => {
    if (request.path === '/health') return next();
    const role = await this.roleOf(request);
    if (!role) {
      response.setHeader('WWW-Authenticate', 'Bearer');
      throw new UnauthorizedException('The token is missing or wrong. Send it as "Authorization: Bearer TOKEN".');
    }
    if (role === 'read' && !['GET', 'HEAD'].includes(request.method) && !CHANGES_NOTHING.test(request.path))
      throw new ForbiddenException('This token is read-only. Use the read-write token to make changes.');
    response.locals.role = role;
    next();
  };
}
