import 'reflect-metadata';
import { BadRequestException, Module, StandardSchemaValidationPipe } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { DocumentBuilder, SwaggerModule, type OpenAPIObject } from '@nestjs/swagger';
import { Access } from './access/access.js';
import { SessionController } from './access/session.controller.js';
import { onlyVisible } from './access/visible.js';
import { AUTOMATION_CONTROLLERS } from './automation/index.js';
import { BatchesController } from './batches/batches.controller.js';
import { ChecksController } from './checks/checks.controller.js';
import { Answers } from './common/answers.js';
import { Backend } from './common/backend.js';
import { Downloads } from './common/downloads.js';
import { ErrorFilter, ErrorSchema } from './common/error.filter.js';
import { LakeReader } from './common/lake-reader.js';
import { protectiveHeaders, servePage } from './common/page.js';
import { Plans } from './common/plans.js';
import { DashboardController } from './dashboard/dashboard.controller.js';
import { DashboardService } from './dashboard/dashboard.service.js';
import { Changes } from './events/changes.js';
import { EventsController } from './events/events.controller.js';
import { InboxController } from './inbox/inbox.controller.js';
import { ModelsController } from './models/models.controller.js';
import { ModelsService } from './models/models.service.js';
import { PipelinesController } from './pipelines/pipelines.controller.js';
import { PipelinesService } from './pipelines/pipelines.service.js';
import { QuarantineController } from './quarantine/quarantine.controller.js';
import { RunsController } from './runs/runs.controller.js';
import { RunsService } from './runs/runs.service.js';
import { HealthController } from './system/health.controller.js';
import { MetricsController } from './system/metrics.controller.js';
import { TablesController } from './tables/tables.controller.js';
import { TablesService } from './tables/tables.service.js';

@Module({
  controllers: [
    PipelinesController,
    InboxController,
    RunsController,
    EventsController,
    TablesController,
    QuarantineController,
    BatchesController,
    ChecksController,
    DashboardController,
    ModelsController,
    ...AUTOMATION_CONTROLLERS,
    SessionController,
    HealthController,
    MetricsController,
  ],
  providers: [
    Answers,
    Changes,
    DashboardService,
    Downloads,
    LakeReader,
    ModelsService,
    PipelinesService,
    Plans,
    RunsService,
    TablesService,
  ],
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

function documentOf(app: NestExpressApplication): OpenAPIObject {
  const header = new DocumentBuilder()
    .setTitle('Headrace')
    .setDescription('Starts runs, and serves their status and results.')
    .addBearerAuth({ type: 'http', scheme: 'bearer', bearerFormat: 'token' })
    .addSecurityRequirements('bearer')
    .addGlobalResponse({ status: 'default', description: 'Any error', standardSchema: ErrorSchema })
    .build();
  return SwaggerModule.createDocument(app, header);
}

/** The OpenAPI document, made without any service: a preview creates no controller. */
export async function describeApi(): Promise<OpenAPIObject> {
  const providers = [Backend, Access].map((provide) => ({ provide, useValue: {} }));
  return documentOf(await NestFactory.create({ module: ApiModule, providers }, { preview: true, logger: ['error'] }));
}

export async function createApp(backend: Backend, access: Access): Promise<NestExpressApplication> {
  const providers = [
    { provide: Backend, useValue: backend },
    { provide: Access, useValue: access },
  ];
  const app = await NestFactory.create<NestExpressApplication>(
    { module: ApiModule, providers },
    { bodyParser: false, logger: ['error'], forceCloseConnections: true },
  );
  app.disable('x-powered-by').disable('etag');
  app.use(protectiveHeaders, access.sameSiteOnly);
  servePage(app);
  app.use(access.tokenRequired).useGlobalFilters(new ErrorFilter()).useGlobalPipes(validation());
  app.useGlobalInterceptors(onlyVisible);
  // An upload stays a stream whatever its content type; any other body is JSON, even if curl calls it a form.
  app.useBodyParser('json', { limit: '5mb', type: ({ url = '' }) => !/^[^?]*\/files\/?(\?|$)/i.test(url) });
  // Swagger UI would otherwise send the document's address to a validator on the internet.
  SwaggerModule.setup('api/docs', app, () => documentOf(app), { swaggerOptions: { validatorUrl: null } });
  return app.init();
}
