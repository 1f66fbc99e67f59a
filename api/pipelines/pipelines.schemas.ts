import { z } from 'zod';
import { MomentSchema } from '../common/schemas.js';
import { RunSchema } from '../runs/runs.schemas.js';

export const PipelineSchema = z
  .object({
    name: z.string(),
    description: z.string().optional(),
    error: z.string().optional().describe('Why its definition cannot be compiled'),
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
