import 'reflect-metadata';
import type { AddressInfo } from 'node:net';
import { BadRequestException, Module, StandardSchemaValidationPipe } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { codeOf } from '../engine/support/errors.js';
import { AUTOMATION_CONTROLLERS } from './automation/index.js';
import { Backend } from './common/backend.js';
import { ErrorFilter, ErrorSchema } from './common/error.filter.js';
import { loopbackOnly } from './common/loopback-only.js';
import { ModelsController } from './models/models.controller.js';
import { ModelsService } from './models/models.service.js';
import { RunsController } from './runs/runs.controller.js';
import { RunsService } from './runs/runs.service.js';
import { HealthController } from './system/health.controller.js';
import { TablesController } from './tables/tables.controller.js';

const HOST = '127.0.0.1';

export interface Api {
  url: string;
  port: number;
  close(): Promise<void>;
}

@Module({
  controllers: [RunsController, TablesController, ModelsController, ...AUTOMATION_CONTROLLERS, HealthController],
  providers: [RunsService, ModelsService],
})
class ApiModule {}

function validation(): StandardSchemaValidationPipe {
  return new StandardSchemaValidationPipe({
    exceptionFactory: (issues) =>
      new BadRequestException(
        issues
          .slice(0, 5)
          .map(({ path, message }) => (path?.length ? `${path.join('.')}: ${message}` : message))
          .join('; '),
      ),
  });
}

function serveDocs(app: NestExpressApplication): void {
  const header = new DocumentBuilder()
    .setTitle('Headrace')
    .setDescription('Starts runs, and serves their status and results.')
    .addGlobalResponse({ status: 'default', description: 'Any error', standardSchema: ErrorSchema })
    .build();
  SwaggerModule.setup('api/docs', app, () => SwaggerModule.createDocument(app, header));
}

/** Serves the API on loopback: on `port`, or on any free one if that is busy. */
export async function startApi(backend: Backend, port: number): Promise<Api> {
  const app = await NestFactory.create<NestExpressApplication>(
    { module: ApiModule, providers: [{ provide: Backend, useValue: backend }] },
    { bodyParser: false, logger: ['error'], forceCloseConnections: true },
  );
  app.disable('x-powered-by');
  app.use(loopbackOnly).useGlobalFilters(new ErrorFilter()).useGlobalPipes(validation());
  // An upload stays a stream whatever its content type; any other body is JSON, even if curl calls it a form.
  app.useBodyParser('json', { limit: '5mb', type: ({ url = '' }) => !/^[^?]*\/files\/?(\?|$)/i.test(url) });
  serveDocs(app);
  await app.init();

  const server = app.getHttpServer();
  // A large upload may take longer than Node's five minutes; one that stalls is still ended.
  server.requestTimeout = 0;
  server.timeout = 300_000;
  const listen = (on: number): Promise<void> =>
    new Promise((resolve, reject) => server.once('error', reject).listen(on, HOST, resolve));
  await listen(port).catch((error: Error) => (codeOf(error) === 'EADDRINUSE' ? listen(0) : Promise.reject(error)));
  const taken = (server.address() as AddressInfo).port;
  return { url: `http://${HOST}:${taken}`, port: taken, close: () => app.close() };
}
