import { Injectable } from '@nestjs/common';
import { catchError, defer, EMPTY, exhaustMap, from, mergeMap, share, timer, type Observable } from 'rxjs';
import { recentStates } from '../../engine/runs/monitoring.js';
import { Backend } from '../common/backend.js';

const POLL_MS = 400;

export interface Change {
  type: 'run' | 'publication';
  pipeline: string;
  /** The run's id, or the publication's revision. */
  id: string;
}

/** Watches Postgres, where workers on any machine record what they do. All listeners share one poll. */
@Injectable()
export class Changes {
  constructor(private readonly backend: Backend) {}

  /** The first poll reports everything, so that nothing is missed between a listener's own reading and that poll. */
  readonly all: Observable<Change> = defer(() => {
    let known = new Map<string, string>();
    let open: string[] = [];
    const poll = async (): Promise<Change[]> => {
      const rows = await recentStates(this.backend.store.database, open);
      const before = known;
      known = new Map(rows.map(({ type, pipeline, id, state }) => [`${type} ${pipeline} ${id}`, state]));
      open = rows.filter(({ state }) => /^(queued|running)/.test(state)).map(({ id }) => id);
      return rows
        .filter(({ type, pipeline, id, state }) => before.get(`${type} ${pipeline} ${id}`) !== state)
        .map(({ type, pipeline, id }) => ({ type, pipeline, id }));
    };
    return timer(0, POLL_MS).pipe(
      // While Postgres is away there is nothing to tell; the next poll catches up.
      exhaustMap(() => from(poll()).pipe(catchError(() => EMPTY))),
      mergeMap((changes) => changes),
    );
  }).pipe(share());
}
