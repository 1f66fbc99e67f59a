import * as z from 'zod';
import { options } from '../options.js';

export interface ChainDefinition {
  /**
   * Whether the pipeline runs when another one publishes a change to a table that it reads.
   * @default true
   */
  runs?: boolean;
  /**
   * A stream publishes all the time. Its changes start a run only once this many seconds have passed since the
   * pipeline's last run ended.
   * @default 300
   */
  streamSeconds?: number;
}

export const chainOptions = options({
  runs: z.boolean().default(true),
  streamSeconds: z.number().min(1).max(604_800).default(300),
});

export type ChainPlan = z.output<typeof chainOptions>;

export const chainOf = ({ chain }: { chain?: ChainPlan }): ChainPlan => chain ?? chainOptions.parse({});
