import * as z from 'zod';
import { byName, nonEmpty, options, shorthand } from './options.js';

export const DEFAULT_LEARNING_RATE = 0.1;
export const DEFAULT_TIMEOUT_SECONDS = 3600;

const testShare = z.number().gt(0).lt(1).default(0.2);

const feature = options({
  kind: z.enum(['number', 'category']),
  sql: nonEmpty.optional(),
  fill: z.enum(['mean', 'median', 'zero']).optional(),
}).refine(({ kind, fill }) => !fill || kind === 'number', 'fill is for numbers only');

const pythonLearner = options({
  python: nonEmpty,
  files: z.array(nonEmpty).default([]),
  timeoutSeconds: z.number().positive().max(86_400).default(DEFAULT_TIMEOUT_SECONDS),
});

export const modelOptions = options({
  description: nonEmpty.optional(),
  from: nonEmpty,
  label: nonEmpty,
  task: z.enum(['classification', 'regression']).default('classification'),
  features: byName(z.preprocess(shorthand('kind'), feature)).refine(
    (features) => Object.keys(features).length > 0,
    'give at least one feature',
  ),
  learner: z
    .union(
      [z.enum(['forest', 'boosting', 'ml-random-forest']), pythonLearner],
      `give 'forest', 'boosting', 'ml-random-forest' or { python: 'file.py' }`,
    )
    .default('forest'),
  trees: z.int().min(1).max(2000).optional(),
  depth: z.int().min(1).max(30).optional(),
  minLeafRows: z.int().positive().optional(),
  learningRate: z.number().gt(0).max(1).default(DEFAULT_LEARNING_RATE),
  classWeights: z
    .union(
      [z.enum(['none', 'sqrt', 'balanced']), z.number().min(0).max(1)],
      'give none, sqrt, balanced or a power from 0 to 1',
    )
    .default('none'),
  seed: z.int().default(1),
  split: z
    .discriminatedUnion('by', [
      options({ by: z.literal('key'), testShare }),
      options({ by: z.literal('time'), column: nonEmpty, gapDays: z.int().min(0).default(0), testShare }),
    ])
    .prefault({ by: 'key' }),
  baseline: options({ name: nonEmpty, sql: nonEmpty }).optional(),
  probabilities: byName(z.array(z.union([z.string(), z.number(), z.boolean()])).min(1)).default({}),
  segments: z
    .union([z.array(nonEmpty), z.record(nonEmpty, nonEmpty)], 'give a list of columns, or SQL expressions by name')
    .default([]),
});

export type CheckedModel = z.output<typeof modelOptions>;
