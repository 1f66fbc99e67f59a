import { QueryCache, QueryClient, useQuery, type UseQueryResult } from '@tanstack/react-query';
import { useEffect, useState } from 'react';
import { answer, api, ApiError } from './api.js';

const REFRESH_MS = 500;

/** A query's key starts with what makes it stale, `run` or `publication`, and then names its pipeline. */
export const queries: QueryClient = new QueryClient({
  queryCache: new QueryCache({
    onError(error, { queryKey }): void {
      if (error instanceof ApiError && error.status === 401 && queryKey[0] !== 'session')
        void queries.invalidateQueries({ queryKey: ['session'] });
    },
  }),
  // The server is usually on this machine, which the browser may call offline.
  defaultOptions: { queries: { retry: false, networkMode: 'always' }, mutations: { networkMode: 'always' } },
});

export function useSession(): UseQueryResult<{ canWrite: boolean; needsToken: boolean }> {
  return useQuery({
    queryKey: ['session'],
    queryFn: () => answer(api.GET('/api/session')),
    staleTime: Infinity,
    retryOnMount: false,
  });
}

export const useCanWrite = (): boolean => useSession().data?.canWrite ?? false;

/** Refreshes what is on the page as runs move and pipelines publish. Gives whether the server can be heard. */
export function useLiveUpdates(): boolean {
  const [isLost, setLost] = useState(false);
  useEffect(() => {
    const due = new Map<string, string[]>();
    const mark = (...key: string[]): void => void due.set(key.join(), key);
    // A stream may publish faster than a panel loads, so a refresh waits for the one before it.
    const timer = setInterval(() => {
      for (const [name, queryKey] of due) {
        if (queries.isFetching({ queryKey }) > 0) continue;
        due.delete(name);
        void queries.invalidateQueries({ queryKey });
      }
    }, REFRESH_MS);

    let events: EventSource | undefined;
    // A browser allows one site six connections, so a hidden tab gives its own back.
    const listen = (): void => {
      events?.close();
      if (document.hidden) return;
      events = new EventSource('/api/events');
      events.onerror = () => {
        setLost(true);
        // It was refused, perhaps since the session has ended. A request can tell.
        if (events?.readyState === EventSource.CLOSED) mark('pipelines');
      };
      events.onopen = () => {
        setLost(false);
        for (const kind of ['pipelines', 'run', 'publication']) mark(kind);
      };
      for (const kind of ['run', 'publication']) {
        events.addEventListener(kind, ({ data }: MessageEvent<string>) => {
          mark(kind, (JSON.parse(data) as { pipeline: string }).pipeline);
          mark('pipelines');
        });
      }
    };
    listen();
    document.addEventListener('visibilitychange', listen);
    return () => {
      document.removeEventListener('visibilitychange', listen);
      clearInterval(timer);
      events?.close();
    };
  }, []);
  return !isLost;
}
