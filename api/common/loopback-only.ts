import { ForbiddenException } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';

const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** Keeps out web pages from elsewhere, which a user's browser could otherwise aim at this port. */
export function loopbackOnly({ headers: { host = '', origin } }: Request, _: Response, next: NextFunction): void {
  const isOurs = LOOPBACK_HOST.test(host) && (origin === undefined || origin === `http://${host}`);
  next(
    isOurs
      ? undefined
      : new ForbiddenException('This API answers only requests for localhost, and not those of other sites.'),
  );
}
