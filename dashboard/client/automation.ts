import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import { answer, api } from './api.js';
import { queries } from './live.js';
import type { components } from './schema.js';
import type { Alert, ChainLink, Destination, Schedule, Stream } from './types.js';

export const ALERTS_SHOWN = 20;
const KEY = ['pipelines', 'automation'];

export interface Automation {
  schedules: Schedule[];
  streams: Stream[];
  alerts: Alert[];
  destinations: Destination[];
}

/** What runs by itself in one pipeline, or in all. */
export function useAutomation(pipeline?: string): UseQueryResult<Automation> {
  return useQuery({
    queryKey: [...KEY, pipeline],
    async queryFn() {
      const [schedules, streams, alerts, destinations] = await Promise.all([
        answer(api.GET('/api/schedules', { params: { query: { pipeline } } })),
        answer(api.GET('/api/streams')),
        answer(api.GET('/api/alerts', { params: { query: { pipeline, limit: ALERTS_SHOWN } } })),
        answer(api.GET('/api/destinations', { params: { query: { pipeline } } })),
      ]);
      return {
        schedules,
        streams: streams.filter((stream) => !pipeline || stream.pipeline === pipeline),
        alerts,
        destinations,
      };
    },
    // Schedules, lag and alerts move without an event.
    refetchInterval: 5000,
  });
}

export type Backfill = components['schemas']['Backfill'];

export function useBackfills(pipeline: string): UseQueryResult<{ refusal: string | null; backfills: Backfill[] }> {
  return useQuery({
    queryKey: [...KEY, pipeline, 'backfills'],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/backfills', { params: { path: { pipeline } } })),
    // A backfill ends a moment after its last run's event.
    refetchInterval: ({ state }) => (state.data?.backfills.some(({ status }) => status === 'running') ? 2000 : 15_000),
  });
}

export function useChains(): UseQueryResult<ChainLink[]> {
  return useQuery({ queryKey: ['pipelines', 'chains'], queryFn: () => answer(api.GET('/api/chains')) });
}

/** A pipeline's health follows its schedules and destinations. */
export const refreshAutomation = (): Promise<void> => queries.invalidateQueries({ queryKey: ['pipelines'] });
