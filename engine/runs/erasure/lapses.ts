import type { Plan } from '../../definition/pipeline.js';
import { livePlan } from '../../definition/stored-plans.js';
import { readErasures } from '../../lake/store/erasures.js';
import { isMadeFor, isOfPerson, onColumnsOf, type Erasure } from '../../parse/erased-rows.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { HeadraceError } from '../../platform/support/errors.js';

/** Why `plan` would no longer turn the erased rows away, and what to do. */
function lapseOf(erasure: Erasure, plan: Plan, live: Plan | undefined): string | undefined {
  const before = live?.sources.find((source) => isMadeFor(source, erasure));
  const applied = before && onColumnsOf(before, erasure);
  // It has lapsed already, so this edit changes nothing.
  if (before && !applied) return undefined;

  const source = plan.sources.find((each) => isMadeFor(each, erasure));
  if (source) {
    if (onColumnsOf(source, erasure)) return undefined;
    if (isOfPerson(erasure))
      return `People were erased from ${source.name}, which no longer declares person. Declare it again.`;
    const [gone] = Object.entries(erasure.hashes).find(
      ([name, hash]) => !onColumnsOf(source, { ...erasure, hashes: { [name]: hash } }),
    ) ?? [Object.keys(erasure.hashes).join(', ')];
    return (
      `Rows of ${source.name} were erased by the column ${gone}, which it no longer has. ` +
      `Keep that column, or if it was renamed, add '${gone}' to the new one's aliases.`
    );
  }
  const heir =
    applied &&
    plan.sources.find(
      (each) =>
        !live!.sources.some(({ name }) => name === each.name || name === each.renamedFrom) &&
        !(isOfPerson(erasure) && each.person) &&
        onColumnsOf(each, applied),
    );
  return (
    heir &&
    `Rows were erased from ${erasure.source}, and ${heir.name} seems to take its place. Give it renamedFrom: '${erasure.source}'. ` +
      `If the two are unrelated, remove one and add the other in separate runs.`
  );
}

/** Refuses a definition that would let erased rows in again. */
export async function requireErasuresFollowed(database: Queryable, plan: Plan): Promise<void> {
  const erasures = await readErasures(database, plan.name);
  if (erasures.length === 0) return;
  const live = await livePlan(database, plan.name);
  const alike = new Map(erasures.map((each) => [[each.source, ...Object.keys(each.hashes)].join(), each]));
  const problems = new Set([...alike.values()].flatMap((erasure) => lapseOf(erasure, plan, live) ?? []));
  if (problems.size > 0)
    throw new HeadraceError(
      `This definition of ${plan.name} would let erased rows back in, so nothing was loaded.\n${[...problems].join('\n')}`,
    );
}
