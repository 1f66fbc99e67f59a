import type { NestInterceptor } from '@nestjs/common';
import type { Response } from 'express';
import { map } from 'rxjs';

/** A run's link into the Temporal UI, wherever the run stands. The embedded UI has no sign-in, and can end workflows. */
function withoutTemporalUrl(this: object, key: string, value: unknown): unknown {
  return key === 'temporalUrl' && 'pipeline' in this ? null : value;
}

/** What the caller may see of an answer. */
export function visibleTo(response: Response, body: unknown): unknown {
  if (response.locals.role === 'write' || body === undefined) return body;
  return JSON.parse(JSON.stringify(body, withoutTemporalUrl));
}

/** Does that for whatever a route returns, so that a new route cannot forget it. */
export const onlyVisible: NestInterceptor = {
  intercept: (context, next) =>
    next.handle().pipe(map((body) => visibleTo(context.switchToHttp().getResponse(), body))),
};
