import { pipelineFolders } from '../definition/discover.js';
import type { Plan } from '../definition/pipeline.js';
import { livePlans } from '../definition/stored-plans.js';
import { lackedColumns, usesColumn } from '../definition/upstream.js';
import type { Queryable } from '../platform/postgres/database.js';
import { HeadraceError } from '../platform/support/errors.js';
import { loadPlan } from '../tables/load-plan.js';

/** Another pipeline whose live definition uses a table or column that an edit drops or retypes. */
export interface BrokenReader {
  pipeline: string;
  /** Its files already fit the edit, so running it next mends it. */
  isReady: boolean;
  message: string;
}

/** What `reader` uses of `upstream` and would not find there, as `pipeline.table` or `pipeline.table.column`, with why. */
function unmetUses(reader: Plan, upstream: Plan): Map<string, string> {
  const unmet = new Map<string, string>();
  for (const copy of reader.tables.filter((table) => table.upstream?.pipeline === upstream.name)) {
    const id = `${upstream.name}.${copy.upstream!.table}`;
    const original = upstream.tables.find(({ name }) => name === copy.upstream!.table);
    if (!original || original.viewSql) {
      unmet.set(id, original ? 'becomes a view' : 'goes');
      continue;
    }
    for (const column of lackedColumns(copy, original.columns).filter((each) => usesColumn(copy, each))) {
      const type = original.columns.find(({ name }) => name === column.name)?.type;
      const change = type ? `changes from ${column.type} to ${type}` : 'goes';
      unmet.set(`${id}.${column.name}`, copy.key.includes(column.name) ? `is in the key and ${change}` : change);
    }
  }
  return unmet;
}

/** Undefined if the reader's files fit `plan`. They are compiled against the folder's, which after a revert are not `plan`. */
async function whyNotReady(reader: string, plan: Plan): Promise<string | undefined> {
  if (!pipelineFolders().has(reader)) return `Its folder is not here. Add it and edit it to fit, or undo the edit.`;
  try {
    const files = await loadPlan(reader, { tablesOnly: true, ownDescriptionsOnly: true });
    if (unmetUses(files, plan).size === 0) return undefined;
    return `Its files need that too. Edit those of both pipelines, and run ${plan.name}, then ${reader}.`;
  } catch (error) {
    if (!(error instanceof HeadraceError)) throw error;
    return `Edit ${reader} to fit, or undo the edit. ${error.message}`;
  }
}

/** The pipelines that making `plan` live would break. What is broken already does not count. */
export async function brokenReaders(database: Queryable, plan: Plan): Promise<BrokenReader[]> {
  const plans = await livePlans(database);
  const live = plans.find(({ name }) => name === plan.name);
  if (!live) return [];
  const broken: BrokenReader[] = [];
  for (const reader of plans) {
    const already = unmetUses(reader, live);
    const losses = [...unmetUses(reader, plan)].filter(([id]) => !already.has(id));
    if (losses.length === 0) continue;
    const uses = losses.map(([id, change]) => `${id}, which ${change}`).join('; ');
    const obstacle = await whyNotReady(reader.name, plan);
    const message = obstacle
      ? `The edit breaks the pipeline ${reader.name}. It uses ${uses}. ${obstacle}`
      : `The live ${reader.name} uses ${uses}. Its files fit the edit, and its automatic runs fail until they are deployed. Run it next: headrace run ${reader.name}`;
    broken.push({ pipeline: reader.name, isReady: !obstacle, message });
  }
  return broken;
}

/** Refuses to deploy a plan that breaks another pipeline. Gives a notice for each one that must be run next. */
export async function requireNoBrokenReaders(database: Queryable, plan: Plan): Promise<string[]> {
  const readers = await brokenReaders(database, plan);
  const refusals = readers.filter(({ isReady }) => !isReady).map(({ message }) => message);
  if (refusals.length > 0) throw new HeadraceError([...refusals, `${plan.name} was not deployed.`].join('\n'));
  return readers.map(({ message }) => message);
}
