import type { SourcePlan } from '../definition/source.js';
import { ONE_GROUP } from './sent-rows.js';

// Queries that turn `_sent` (see sent-rows.ts) into versions. Each version has `_id`, its `_number` among those of that
// id, `_digest` (null for a deletion), `_group`, `_delivery`, and the `_batch` and `_line` that hold its values.
const FIELDS = '_id, _digest, _group, _delivery, _batch, _line';

/** Each group that a delivery is a snapshot of. */
function snapshotsSql({ replaceBy }: SourcePlan): string {
  return replaceBy
    ? '(select distinct _group, _delivery from _sent where not _is_rejected)'
    : `(select distinct ${ONE_GROUP} as _group, _delivery from _batches)`;
}

/** The versions that any number of deliveries add after those in `current`, which has the newest one of each id. */
export function versionsSql(source: SourcePlan, current: string): string {
  // A row is deleted by the first snapshot of its group that comes before it is next mentioned.
  const missed = `
    union all select _id, null, null, s._delivery, null, null, 0 from (
      select _id, _delivery, last_value(_group ignore nulls) over mentions as _group, lead(_delivery) over mentions as _next
      from events window mentions as (partition by _id order by _delivery, _order)
      qualify _next is null or _next > _delivery + 1) e
    asof join ${snapshotsSql(source)} s on e._group = s._group and e._delivery < s._delivery
    where _next is null or s._delivery < _next`;
  return `
    with events as (
      select ${FIELDS}, _order, _is_rejected from _sent
      union all select _id, _digest, _group, 0, null, null, 0, false from ${current}
    ), changes as (
      from (select ${FIELDS}, _order from events where not _is_rejected ${source.mode === 'snapshot' ? missed : ''})
      qualify _digest is distinct from lag(_digest) over (partition by _id order by _delivery, _order)
    )
    select changes.* exclude (_order),
      coalesce(c._number, 0) + row_number() over (partition by _id order by _delivery, _order) as _number
    from changes left join ${current} c using (_id) where _delivery > 0`;
}

/** The same for one delivery that mentions each id once. That is the daily case, and needs no sorting. */
export function nextVersionsSql(source: SourcePlan, current: string): string {
  const missed = `
    union all select _id, null, null, _delivery, null, null, _number + 1
    from ${current} c anti join _sent using (_id) join ${snapshotsSql(source)} using (_group) where _digest is not null`;
  return `
    select _id, s._digest, s._group, _delivery, _batch, _line, coalesce(c._number, 0) + 1 as _number
    from _sent s left join ${current} c using (_id) where not _is_rejected and s._digest is distinct from c._digest
    ${source.mode === 'snapshot' ? missed : ''}`;
}
