import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { nothingBuilt, readBuilt } from '../../engine/authoring/built.js';
import { impactOf, type Built, type Impact } from '../../engine/authoring/impact.js';
import { namesOf, readsOf } from '../../engine/definition/lookup.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { lookalikeSourceWarnings } from '../../engine/intake/match-source.js';
import { materializationOf } from '../../engine/materializations/index.js';
import { compilePipeline } from '../../engine/plans/load.js';
import { readSettings } from '../../engine/settings.js';
import { plural } from '../../engine/support/text.js';
import { forEachPipeline } from '../each-pipeline.js';
import { formatTable, note, print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

function describeGraph({ sources, tables }: Plan): string {
  const rows = [
    ...sources.map(({ name, key }) => [name, 'source', '', '', key.join(', ')]),
    ...tables.map((table) => [
      table.name,
      materializationOf(table).layer,
      table.publish ? 'yes' : '',
      readsOf(table).join(', ') || table.file,
      table.key.join(', '),
    ]),
  ];
  return formatTable(rows, ['name', 'kind', 'published', 'reads', 'key']);
}

/** By table: how it follows a small change, once it is large. */
type Strategies = Record<string, string>;

interface Explained {
  plan: Plan;
  strategies: Strategies;
}

async function explainPipeline(folder: string): Promise<Explained> {
  const plan = await compilePipeline(folder);
  const strategies: Strategies = {};
  for (const table of plan.tables) strategies[table.name] = await materializationOf(table).explain(plan, table);
  return { plan, strategies };
}

function describeStrategies(strategies: Strategies): string {
  return `How each table follows a small change, once its inputs are large:\n${formatTable(Object.entries(strategies)).replace(/^/gm, '  ')}`;
}

function describeImpact(plan: Plan, { tables, models, postgres }: Impact): string {
  if (tables.length === plan.tables.length && tables.every(({ action }) => action === 'build'))
    return `Nothing is built yet. The first run builds every table, and publishes ${plural(postgres.length, 'table')}.`;
  const section = (title: string, rows: string[][], otherwise: string): string =>
    rows.length > 0 ? `${title}\n${formatTable(rows).replace(/^/gm, '  ')}` : otherwise;
  const work = [...models, ...tables].map(({ action, name, reason }) => [action, name, reason]);
  const columns = postgres.flatMap(({ table, changes }) => changes.map((change) => [`${plan.name}.${table}`, change]));
  return [
    section('The next run will:', work, 'Nothing will be rebuilt: the next run only takes new rows.'),
    section('In Postgres:', columns, 'No published column changes.'),
  ].join('\n');
}

function warningsOf({ sources, tables }: Plan): string[] {
  return [...lookalikeSourceWarnings(sources), ...tables.flatMap(({ warnings }) => warnings ?? [])];
}

function describePlan({ plan, strategies }: Explained, impact: Impact): string {
  const counts = [
    plural(plan.tables.length, 'table'),
    plural(plan.models.length, 'model'),
    plural(plan.checks.length, 'check'),
  ];
  return [
    `${plan.name}: ${counts.join(', ')}. Every query is valid.`,
    describeGraph(plan),
    describeStrategies(strategies),
    describeImpact(plan, impact),
    ...warningsOf(plan).map((warning) => `Warning: ${warning}`),
  ].join('\n\n');
}

function asJson({ plan, strategies }: Explained, impact: Impact): object {
  const tables = plan.tables.map((table) => {
    const { name, kind, key, publish, columns } = table;
    return { name, kind, strategy: strategies[name], reads: readsOf(table), key, publish, columns };
  });
  return {
    sources: namesOf(plan.sources),
    tables,
    models: namesOf(plan.models),
    changes: impact,
    warnings: warningsOf(plan),
  };
}

/** With no database yet there is nothing to compare with, and no reason to create one. */
async function readAllBuilt(plans: Plan[]): Promise<Map<string, Built>> {
  const built = new Map<string, Built>();
  if (plans.length > 0 && (process.env.DATABASE_URL || existsSync(join(readSettings().home, 'postgres')))) {
    await withStore(async (store) => {
      for (const plan of plans) built.set(plan.name, await readBuilt(store, plan));
    });
  }
  return built;
}

export async function plan(name: string | undefined, { json }: { json?: boolean }): Promise<void> {
  const attempts = await forEachPipeline(name, explainPipeline);
  const built = await readAllBuilt(attempts.flatMap((attempt) => ('value' in attempt ? [attempt.value.plan] : [])));
  const impact = ({ plan: compiled }: Explained): Impact =>
    impactOf(compiled, built.get(compiled.name) ?? nothingBuilt());
  if (json) {
    return printJson(
      attempts.map((attempt) =>
        'error' in attempt ? attempt : { pipeline: attempt.pipeline, ...asJson(attempt.value, impact(attempt.value)) },
      ),
    );
  }
  const plans = attempts.flatMap((attempt) =>
    'value' in attempt ? [describePlan(attempt.value, impact(attempt.value))] : [],
  );
  if (plans.length > 0) print(plans.join('\n\n\n'));
  for (const attempt of attempts) if ('error' in attempt) note(attempt.error);
}
