import { STATUS_CODES } from 'node:http';
import { Catch, HttpException, Logger, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { Response } from 'express';
import * as z from 'zod';
import { QueryTimeoutError } from '../../engine/serve/reading.js';
import { HeadraceError, messageOf, NotFoundError, UsageError } from '../../engine/platform/support/errors.js';
import { withoutPasswords } from '../../engine/platform/support/urls.js';

export const ErrorSchema = z
  .object({ statusCode: z.int(), error: z.string(), message: z.string() })
  .meta({ id: 'Error' });

function statusOf(error: unknown): number {
  if (error instanceof HttpException) return error.getStatus();
  if (error instanceof NotFoundError) return 404;
  if (error instanceof UsageError) return 400;
  if (error instanceof QueryTimeoutError) return 504;
  if (error instanceof HeadraceError) return 422;
  // Errors raised by Express itself, such as a body that is too large.
  const status = error instanceof Error && 'status' in error ? Number(error.status) : 500;
  return status >= 400 && status < 500 ? status : 500;
}

/** Turns every error into a response of one format. */
@Catch()
export class ErrorFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const response = host.switchToHttp().getResponse<Response>();
    const statusCode = statusOf(error);
    if (statusCode === 500 && !response.destroyed)
      Logger.error(withoutPasswords(String(error instanceof Error ? error.stack : error)));
    if (response.headersSent) return void response.destroy();
    const message =
      statusCode === 500
        ? "Something went wrong on the server. The API's output has the details."
        : withoutPasswords(messageOf(error));
    response.removeHeader('Content-Disposition');
    response.status(statusCode).type('json').json({ statusCode, error: STATUS_CODES[statusCode], message });
  }
}
