import * as z from 'zod';
import { VERSION_STATES } from '../../engine/models/promotion.js';
import { FieldSchema, LabelSchema as label } from '../common/schemas.js';

const byName = z.record(z.string(), z.number());

const interval = z.array(z.number()).length(2).describe('The ends of the 95% interval');
const estimate = {
  rows: z.int(),
  score: z.number().nullable(),
  interval: interval.nullable(),
  baseline: z.number().nullable(),
};

const NewRowScoreSchema = z
  .object({
    version: z.int(),
    batch: z.int(),
    ...estimate,
    isJudged: z.boolean().describe('False while the batch has too few rows, or only one class'),
    isWorse: z.boolean().describe("Clearly worse than the version's held-out score"),
    runId: z.string(),
    at: z.string(),
  })
  .meta({ id: 'NewRowScore' });
const onNewRows = z
  .array(NewRowScoreSchema)
  .describe('The latest 200 scores on rows that were labelled after training, oldest first');

const leak = z.object({ feature: z.string(), errorRemoved: z.number() });

const ReportSchema = z
  .looseObject({
    task: z.enum(['classification', 'regression']),
    learner: z.string(),
    headline: z.object({
      metric: z.string(),
      score: z.number(),
      interval: interval.optional(),
      baseline: z.number(),
      baselineName: z.string(),
      higherIsBetter: z.boolean(),
    }),
    beatsBaseline: z.boolean(),
    packages: z.record(z.string(), z.string()).optional().describe('The versions that a Python learner ran with'),
    trainingRows: z.int(),
    testRows: z.int(),
    split: z.string(),
    refit: z
      .object({ rows: z.int(), lastDay: z.string() })
      .optional()
      .describe('After a time split: the rows on which the version was then fitted again'),
    model: z.looseObject({
      classes: z
        .array(z.looseObject({ label, rows: z.int(), precision: z.number(), recall: z.number(), f1: z.number() }))
        .optional(),
      confusion: z.array(z.array(z.int())).optional().describe('Rows by actual and then predicted class'),
    }),
    segments: z
      .array(
        z.object({
          name: z.string(),
          values: z.array(z.object({ value: z.string().nullable(), ...estimate })),
          within: z.object(estimate).nullable().describe('The mean of their scores, weighted by rows'),
        }),
      )
      .optional(),
    importance: z.array(z.object({ feature: z.string(), share: z.number() })),
    leak: leak.optional().describe('The strongest leak'),
    leaks: z.array(leak).optional().describe('All of them, strongest first'),
    rejection: z.string().optional().describe('If it was rejected: its score and the live version’s on the same rows'),
    warnings: z.array(z.string()),
  })
  .meta({ id: 'ModelReport' });

export const ModelVersionSchema = z
  .object({
    model: z.string(),
    version: z.int(),
    state: z.enum(VERSION_STATES),
    isLive: z.boolean(),
    isSample: z.boolean(),
    isDropped: z.boolean(),
    runId: z.string(),
    snapshot: z.int(),
    tableRows: z.int(),
    createdAt: z.string(),
    summary: z.string().describe('The score beside its baseline, and any warning about it'),
    parameters: z.looseObject({}),
    report: ReportSchema,
    onNewRows,
  })
  .meta({ id: 'ModelVersion' });

export const ModelSchema = z
  .object({
    name: z.string(),
    description: z.string().optional(),
    liveVersion: z.int().nullable(),
    rollbackVersion: z.int().nullable().describe('Where a rollback would go now, if anywhere'),
    versions: z.array(ModelVersionSchema),
    onNewRows,
    promotions: z.array(
      z.object({
        model: z.string(),
        version: z.int().nullable(),
        action: z.string(),
        reason: z.string(),
        runId: z.string(),
        at: z.string(),
      }),
    ),
  })
  .meta({ id: 'Model' });

export const VersionSchema = z.coerce.number().int().min(1).max(1e9);

export const ModelInputsSchema = z
  .object({
    version: z.int().nullable().describe('The live version'),
    inputs: z.array(
      z.object({
        field: FieldSchema,
        fill: z.enum(['mean', 'median', 'zero']).optional().describe('What stands in for a missing value'),
        suggestions: z.array(z.string()).optional().describe('The categories seen in training, or the commonest'),
      }),
    ),
  })
  .meta({ id: 'ModelInputs' });

const featureValue = z.union([z.number(), z.string()]);
const row = z.record(z.string(), z.unknown());
export const PredictSchema = z.preprocess(
  (body) => (Array.isArray(body) ? { rows: body as unknown[] } : body),
  z.strictObject(
    { rows: z.array(row).min(1).max(1000).describe("Any columns of the model's table; the rest count as missing") },
    'send JSON such as {"rows": [{"column": "value"}]}',
  ),
);
export type Predict = z.infer<typeof PredictSchema>;

export const PredictionsSchema = z.object({
  model: z.string(),
  version: z.int(),
  summary: z.string(),
  chosenBy: z
    .enum(['weights', 'learner'])
    .describe("What picks a class: its probability times its weight, or a Python learner's own predict"),
  hasRanges: z.boolean().describe('False for a version of an earlier release, whose numbers are never unfamiliar'),
  predictions: z.array(
    z.object({
      prediction: label,
      confidence: z.number().optional(),
      probabilities: byName,
      classes: z.array(z.object({ label, probability: z.number() })),
      typical: z.number().optional().describe('Absent for a Python learner, whose contributions are empty'),
      contributions: z.array(
        z.object({
          feature: z.string(),
          value: featureValue.nullable(),
          contribution: z.number(),
          probabilities: byName,
        }),
      ),
      unfamiliar: z
        .array(z.object({ feature: z.string(), value: featureValue, range: z.array(featureValue).optional() }))
        .describe('Numbers outside their training range, and categories that no training row had'),
    }),
  ),
});
export type Predictions = z.infer<typeof PredictionsSchema>;
