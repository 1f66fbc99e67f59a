import * as z from 'zod';
import { PROBLEM_KINDS } from '../../engine/runs/health.js';
import { MomentSchema } from '../common/schemas.js';
import { RunSchema } from '../runs/runs.schemas.js';

const ProblemSchema = z
  .object({
    kind: z.enum(PROBLEM_KINDS),
    name: z.string().describe('The run, check, file, source, schedule, topic or destination'),
    severity: z.enum(['error', 'warning']),
    message: z.string(),
    since: MomentSchema.optional(),
    runId: z.string().optional().describe('The last run that met it'),
    id: z.int().optional().describe('Set if it can be dismissed'),
  })
  .meta({ id: 'Problem' });

export const PipelineSchema = z
  .object({
    name: z.string(),
    description: z.string().optional(),
    error: z.string().optional().describe('Why its definition cannot be compiled'),
    problems: z.array(ProblemSchema).describe('All else that is wrong with it now, errors first'),
    lastRun: RunSchema.optional(),
    publication: z
      .object({
        revision: z.int(),
        publishedAt: MomentSchema,
        isSample: z.boolean().describe('Its rows are generated sample data'),
        tables: z.array(z.object({ name: z.string(), rows: z.int() })),
      })
      .optional(),
  })
  .meta({ id: 'Pipeline' });
export type PipelineView = z.infer<typeof PipelineSchema>;
