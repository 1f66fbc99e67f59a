import { join } from 'node:path';
import type { Settings } from '../settings.js';

/** Staged Parquet lives in the lake's folder, so that bronze can take it by a rename. No pipeline's name has a dot. */
export const stagingFolder = ({ lake }: Settings, runId: string): string => join(lake, '.staging', runId);

export const scratchFolder = ({ home }: Settings, runId: string): string => join(home, 'scratch', runId);

export const inboxFolder = ({ home }: Settings, pipeline: string): string => join(home, 'inbox', pipeline);
