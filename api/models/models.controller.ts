import { Body, Controller, Get, HttpCode, Param, Post } from '@nestjs/common';
import { ApiAcceptedResponse, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import * as z from 'zod';
import type { ModelInputs } from '../../engine/serve/model-inputs.js';
import { RunSchema, type RunView } from '../runs/runs.schemas.js';
import {
  ModelInputsSchema,
  ModelSchema,
  ModelVersionSchema,
  PredictionsSchema,
  PredictSchema,
  VersionSchema,
} from './models.schemas.js';
import type { Predict, Predictions } from './models.schemas.js';
import { ModelsService, type ModelView, type VersionView } from './models.service.js';

@ApiTags('models')
@Controller('api/pipelines/:pipeline/models')
export class ModelsController {
  constructor(private readonly models: ModelsService) {}

  @Get()
  @ApiOperation({ summary: "A pipeline's models, with their versions" })
  @ApiOkResponse({ standardSchema: z.array(ModelSchema) })
  list(@Param('pipeline') pipeline: string): Promise<ModelView[]> {
    return this.models.list(pipeline);
  }

  @Get(':model')
  @ApiOperation({ summary: "A model's versions, newest first, and its promotion log" })
  @ApiOkResponse({ standardSchema: ModelSchema })
  get(@Param('pipeline') pipeline: string, @Param('model') model: string): Promise<ModelView> {
    return this.models.get(pipeline, model);
  }

  @Get(':model/versions/:version')
  @ApiOperation({ summary: "One version's parameters and report" })
  @ApiOkResponse({ standardSchema: ModelVersionSchema })
  version(
    @Param('pipeline') pipeline: string,
    @Param('model') model: string,
    @Param('version', { schema: VersionSchema }) version: number,
  ): Promise<VersionView> {
    return this.models.version(pipeline, model, version);
  }

  @Post(':model/versions/:version/promote')
  @HttpCode(202)
  @ApiOperation({ summary: 'Start a run that makes this version live, scores all rows again and publishes' })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  promote(
    @Param('pipeline') pipeline: string,
    @Param('model') model: string,
    @Param('version', { schema: VersionSchema }) version: number,
  ): Promise<RunView> {
    return this.models.changeLive(pipeline, model, version);
  }

  @Post(':model/rollback')
  @HttpCode(202)
  @ApiOperation({ summary: 'Start a run that goes back to the version that was live before' })
  @ApiAcceptedResponse({ standardSchema: RunSchema })
  rollback(@Param('pipeline') pipeline: string, @Param('model') model: string): Promise<RunView> {
    return this.models.changeLive(pipeline, model);
  }

  @Get(':model/inputs')
  @ApiOperation({ summary: "The columns that the live version's features read" })
  @ApiOkResponse({ standardSchema: ModelInputsSchema })
  inputs(@Param('pipeline') pipeline: string, @Param('model') model: string): Promise<ModelInputs> {
    return this.models.inputs(pipeline, model);
  }

  @Post(':model/predict')
  @HttpCode(200)
  @ApiOperation({ summary: "Score rows with the live version, with each feature's contribution" })
  @ApiOkResponse({ standardSchema: PredictionsSchema })
  predict(
    @Param('pipeline') pipeline: string,
    @Param('model') model: string,
    @Body({ schema: PredictSchema }) body: Predict,
  ): Promise<Predictions> {
    return this.models.predict(pipeline, model, body);
  }
}
