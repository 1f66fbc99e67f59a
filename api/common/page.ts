import { join } from 'node:path';
import type { NestExpressApplication } from '@nestjs/platform-express';
import type { RequestHandler, Response } from 'express';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';

const FOLDER = join(PACKAGE_ROOT, 'dist/page');
const PAGE_PATH = /^\/($|(pipelines|runs)(\/|$))/;

/** Defence in depth: even if data were rendered as HTML, it could neither run a script nor reach another site. */
export const protectiveHeaders: RequestHandler = (_, response, next) => {
  response.setHeader(
    'Content-Security-Policy',
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  );
  response.setHeader('X-Content-Type-Options', 'nosniff');
  response.setHeader('Referrer-Policy', 'same-origin');
  response.setHeader('Cache-Control', 'no-store');
  next();
};

/** Serves the dashboard. Its files hold no data, so they need no token: the page asks for one. */
export function servePage(app: NestExpressApplication): void {
  app.useStaticAssets(join(FOLDER, 'assets'), {
    prefix: '/assets',
    setHeaders: (response: Response) => void response.setHeader('Cache-Control', 'max-age=31536000, immutable'),
  });
  const page: RequestHandler = ({ method, path }, response, next) =>
    ['GET', 'HEAD'].includes(method) && PAGE_PATH.test(path)
      ? response.sendFile('index.html', { root: FOLDER })
      : next();
  app.use(page);
}
