import * as z from 'zod';
import { MomentSchema } from '../common/schemas.js';

export const UploadQuerySchema = z.object({
  name: z.string("give the file's name, as in ?name=day1.csv"),
  staged: z
    .enum(['true', 'false'])
    .optional()
    .describe('Keep it from every run but the one that names its id in "uploads"'),
});
export type UploadQuery = z.infer<typeof UploadQuerySchema>;

export const UploadSchema = z.object({
  name: z.string().describe('Differs if a file of that name was waiting'),
  bytes: z.int(),
  id: z.string().optional().describe('Of a staged file'),
});

export const WaitingFileSchema = z
  .object({ id: z.string(), name: z.string(), bytes: z.int(), arrivedAt: MomentSchema })
  .meta({ id: 'WaitingFile' });
export type WaitingFileView = z.infer<typeof WaitingFileSchema>;
