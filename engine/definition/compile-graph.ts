import { suggestion } from '../support/text.js';
import type { Compilation } from './compilation.js';
import { compileModel, scoresTable, scoresTableName } from './compile-model.js';
import { compileTable, tableFile } from './compile-table.js';
import { namesOf } from './lookup.js';
import type { CheckedModel } from './model-options.js';
import type { ModelPlan } from './model.js';
import { parseQuery, referenceQuery } from './query.js';
import type { CheckedPipeline, CheckedTable } from './schema.js';
import type { SourcePlan } from './source.js';
import type { TablePlan } from './table.js';

type Blame = (problem: string) => Error;

/** Compiles tables and models depth first, so that each is bound after what it reads. */
export async function compileGraph(
  compilation: Compilation,
  definition: CheckedPipeline,
  sources: SourcePlan[],
): Promise<{ tables: TablePlan[]; models: ModelPlan[] }> {
  const tables = new Map<string, TablePlan>();
  const models: ModelPlan[] = [];
  const recipes = new Map<string, (trail: string[]) => Promise<TablePlan>>();

  async function visit(name: string, trail: string[], blame: Blame): Promise<TablePlan> {
    const done = tables.get(name);
    if (done) return done;
    if (trail.includes(name)) {
      throw blame(
        `these tables read each other in a circle: ${[...trail.slice(trail.indexOf(name)), name].join(' -> ')}.`,
      );
    }
    const compile = recipes.get(name);
    if (!compile) {
      const known = [...recipes.keys(), ...namesOf(sources)].filter((other) => other !== name);
      const advice = name.includes('.') ? "Name the pipeline's own tables, without a schema." : suggestion(name, known);
      throw blame(`there is no table ${name}. ${advice}`);
    }
    const table = await compile([...trail, name]);
    await compilation.declare(name, table.columns);
    tables.set(name, table);
    return table;
  }

  async function declaredTable(name: string, table: CheckedTable, trail: string[]): Promise<TablePlan> {
    const file = compilation.fileAt(['tables', name], tableFile(name, table));
    const query = await (file.path.endsWith('.csv') ? referenceQuery : parseQuery)(compilation.session, file);
    const inputs: TablePlan[] = [];
    for (const input of query.reads.filter((read) => !namesOf(sources).includes(read))) {
      inputs.push(await visit(input, trail, (problem) => file.errorAt([input], problem)));
    }
    const readSources = sources.filter((source) => query.reads.includes(source.name));
    return compileTable(compilation, { name, definition: table, query, sources: readSources, inputs });
  }

  async function scoredTable(name: string, model: CheckedModel, trail: string[]): Promise<TablePlan> {
    const from = await visit(model.from, trail, (problem) => compilation.errorAt(['models', name, 'from'], problem));
    const plan = await compileModel(compilation, name, model, from);
    models.push(plan);
    return scoresTable(compilation, plan, from);
  }

  for (const [name, model] of Object.entries(definition.models)) {
    recipes.set(scoresTableName(name), (trail) => scoredTable(name, model, trail));
  }
  for (const [name, table] of Object.entries(definition.tables)) {
    if (recipes.has(name) || namesOf(sources).includes(name) || /^(bronze_.*|batches|quarantine)$/.test(name)) {
      throw compilation.errorAt(
        ['tables', name],
        'a source, a model or the lake itself uses this name. Choose another.',
      );
    }
    recipes.set(name, (trail) => declaredTable(name, table, trail));
  }
  for (const name of [...Object.keys(definition.tables), ...recipes.keys()]) {
    await visit(name, [], (problem) => compilation.errorAt(['tables', name], problem));
  }
  return { tables: [...tables.values()], models };
}
