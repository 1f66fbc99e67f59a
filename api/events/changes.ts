import { Injectable } from '@nestjs/common';
import { catchError, defer, EMPTY, exhaustMap, from, mergeMap, share, timer, type Observable } from 'rxjs';
import { Backend } from '../common/backend.js';

const POLL_MS = 400;

export interface Change {
  type: 'run' | 'publication';
  pipeline: string;
  /** The run's id, or the publication's revision. */
  id: string;
}

/** Each recent run and each publication, with a text that differs once it has changed. */
const STATES = `
  select 'run' as type, pipeline, id, status || coalesce((
      select md5(string_agg(concat(s.status, s.attempts, s.detail), '' order by s.position))
      from headrace.run_steps s where run_id = r.id), '') as state
  from headrace.runs r
  where finished_at is null or position > (select max(position) - 50 from headrace.runs) or id = any($1)
  union all
  select 'publication', pipeline, revision::text, published_at::text from headrace.publications`;

/** Watches Postgres, where workers on any machine record what they do. All listeners share one poll. */
@Injectable()
export class Changes {
  constructor(private readonly backend: Backend) {}

  /** The first poll reports everything, so that nothing is missed between a listener's own reading and that poll. */
  readonly all: Observable<Change> = defer(() => {
    let known = new Map<string, string>();
    let open: string[] = [];
    const poll = async (): Promise<Change[]> => {
      const rows = await this.backend.store.database.query<Change & { state: string }>(STATES, [open]);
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
