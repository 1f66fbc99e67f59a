import type { ModelPlan } from '../definition/model.js';
import type { Plan } from '../definition/pipeline.js';
import { postgresType } from '../definition/postgres-types.js';
import type { TablePlan } from '../definition/table.js';
import { sourceWatermark, type States } from '../lake/state.js';
import type { PublishedTable } from '../lake/store/publication.js';

/** What the last runs left, as far as it tells what an edit will do. It holds no rows. */
export interface Built {
  states: States;
  published: PublishedTable[];
  /** By model: the definition that its newest version was trained under. */
  modelFingerprints: Map<string, string>;
}

interface Change {
  name: string;
  action: 'build' | 'rebuild' | 'train' | 'retrain';
  reason: string;
}

interface PostgresChange {
  table: string;
  changes: string[];
}

/** What the next run will do because of the definition, whether or not it brings new rows. */
export interface Impact {
  tables: Change[];
  models: Change[];
  postgres: PostgresChange[];
}

function modelChange(model: ModelPlan, built: Built, tables: Change[]): Change | undefined {
  const { name, from, fingerprint } = model;
  const trained = built.modelFingerprints.get(name);
  if (trained === fingerprint) return undefined;
  if (!trained) return { name, action: 'train', reason: 'it has no version yet' };
  const isInputChanged = tables.some((table) => table.name === from);
  return { name, action: 'retrain', reason: isInputChanged ? `it learns from ${from}` : 'its definition changed' };
}

function rebuildReason(plan: Plan, table: TablePlan, { states }: Built, impact: Impact): string | undefined {
  const { model, source } = table;
  const input = table.inputs.find((name) => impact.tables.some((change) => change.name === name));
  if (input) return `it reads ${input}`;
  if (impact.models.some(({ name }) => name === model)) return `if a new version of ${model} goes live`;
  if (states.tables[table.name]?.fingerprint === table.fingerprint) return undefined;
  if (!source) return 'its definition changed';
  const read = sourceWatermark(states.ledger, source).fingerprint;
  const isSourceChanged = plan.sources.some(({ name, fingerprint }) => name === source && read && read !== fingerprint);
  return `from bronze, since ${isSourceChanged ? `the source ${source}` : 'its definition'} changed`;
}

function columnChanges(table: TablePlan, published: PublishedTable | undefined): string[] {
  if (!published) return ['new table'];
  const typesOf = ({ columns }: TablePlan | PublishedTable): Map<string, string | undefined> =>
    new Map(columns.map(({ name, type }) => [name, postgresType(type)]));
  const [before, after] = [typesOf(published), typesOf(table)];
  const changes = [...before.keys()].filter((name) => !after.has(name)).map((name) => `drop ${name}`);
  for (const [name, type] of after) {
    if (!before.has(name)) changes.push(`add ${name} (${type})`);
    else if (before.get(name) !== type) changes.push(`change ${name} from ${before.get(name)} to ${type}`);
  }
  if (published.key.join() !== table.key.join())
    changes.push(`change the key from (${published.key.join(', ')}) to (${table.key.join(', ')})`);
  return changes;
}

function postgresChanges(plan: Plan, published: PublishedTable[]): PostgresChange[] {
  const tables = plan.tables.filter(({ publish }) => publish);
  const retired = published.filter((entry) => !tables.some(({ name }) => name === entry.name));
  const entries = new Map(published.map((entry) => [entry.name, entry]));
  return [
    ...tables.map((table) => ({ table: table.name, changes: columnChanges(table, entries.get(table.name)) })),
    ...retired.map(({ name }) => ({
      table: name,
      changes: ['drop the table, which is no longer published'],
    })),
  ].filter(({ changes }) => changes.length > 0);
}

export function impactOf(plan: Plan, built: Built): Impact {
  const impact: Impact = { tables: [], models: [], postgres: postgresChanges(plan, built.published) };
  for (const table of plan.tables) {
    const { name } = table;
    const model = plan.models.find((candidate) => candidate.name === table.model);
    const training = model && modelChange(model, built, impact.tables);
    if (training) impact.models.push(training);

    const isNew = !built.states.tables[name];
    const reason = isNew ? 'it is new' : rebuildReason(plan, table, built, impact);
    if (reason) impact.tables.push({ name, action: isNew ? 'build' : 'rebuild', reason });
  }
  return impact;
}
