import { existsSync } from 'node:fs';
import { identifier } from '../support/sql.js';
import { suggestion } from '../support/text.js';
import { Compilation } from './compilation.js';
import { compileModel } from './compile-model.js';
import { compileTable, tableFile } from './compile-table.js';
import { DEFINITION_FILE } from './discover.js';
import { namesOf } from './lookup.js';
import type { ModelPlan } from './model.js';
import { whyUnpublishable } from './postgres-limits.js';
import { describe, parseQuery, type Query } from './query.js';
import { referenceQuery } from './reference.js';
import type { CheckedPipeline, CheckedTable } from './schema.js';
import type { SourcePlan } from './source.js';
import type { PipelineGraph, TableCompilers } from './table-compiler.js';
import type { TablePlan } from './table.js';

/** Makes an error that points at the place where a table was asked for. */
type ErrorAtReader = (problem: string) => Error;

const LAKE_TABLES = /^(bronze_.*|batches|quarantine)$/;

/** Compiles tables and models depth first, so that each is bound after what it reads. */
export async function compileGraph(
  compilation: Compilation,
  compilers: TableCompilers,
  definition: CheckedPipeline,
  sources: SourcePlan[],
): Promise<{ tables: TablePlan[]; models: ModelPlan[] }> {
  const tables = new Map<string, TablePlan>();
  const models: ModelPlan[] = [];
  /** `path` is the chain of tables whose compilation led to this one. */
  const pending = new Map<string, (path: string[]) => Promise<TablePlan>>();

  async function visit(name: string, path: string[], errorAtReader: ErrorAtReader): Promise<TablePlan> {
    const done = tables.get(name);
    if (done) return done;
    if (path.includes(name)) {
      throw errorAtReader(
        `these tables read each other in a circle: ${[...path.slice(path.indexOf(name)), name].join(' -> ')}.`,
      );
    }
    const compile = pending.get(name);
    if (!compile) {
      const known = [...pending.keys(), ...namesOf(sources)].filter((other) => other !== name);
      const advice = name.includes('.') ? "Name the pipeline's own tables, without a schema." : suggestion(name, known);
      throw errorAtReader(`there is no table ${name}. ${advice}`);
    }
    const table = await compile([...path, name]);
    const problem = table.publish && whyUnpublishable(table);
    if (problem) throw compilation.errorAt(['tables', name], problem);
    await compilation.declare(name, table.columns);
    tables.set(name, table);
    return table;
  }

  async function declaredTable(name: string, table: CheckedTable, path: string[]): Promise<TablePlan> {
    const file = compilation.fileAt(['tables', name], tableFile(name, table));
    if (table.compute) return functionTable(name, table, path);
    const query =
      (await referenceQuery(compilation, name, table, file)) ?? (await parseQuery(compilation.session, file));
    return queryTable(name, table, query, path);
  }

  /** The query becomes a table of its own, whose changes tell which rows the function must be called for. */
  async function functionTable(name: string, { compute, ...table }: CheckedTable, path: string[]): Promise<TablePlan> {
    let input = `${name}_input`;
    while (pending.has(input) || namesOf(sources).includes(input)) input += '_rows';
    const description = `The rows that the function of ${name} is given.`;
    // It is compiled as if it were published, so that it gets the key that its query has.
    const given = { ...table, file: tableFile(name, table), description, publish: true };
    pending.set(input, async (inner) => ({ ...(await declaredTable(input, given, inner)), publish: false }));
    const query = await parseQuery(compilation.session, compilation.definitionFile, `from ${identifier(input)}`);
    return queryTable(name, { ...table, compute }, query, path);
  }

  const currentRows = new Map<SourcePlan, string>();
  function currentRowsOf(source: SourcePlan, path: string[]): Promise<TablePlan> {
    if (!currentRows.has(source)) {
      let name = `${source.name}_current`;
      while (pending.has(name) || namesOf(sources).includes(name)) name += '_rows';
      const description = `The current rows of ${source.name}, for the queries that filter, join or group them.`;
      const table = { file: DEFINITION_FILE, description, publish: false, checks: {} };
      const sql = `from ${identifier(source.name)}`;
      pending.set(name, async () =>
        queryTable(name, table, await parseQuery(compilation.session, compilation.definitionFile, sql), []),
      );
      currentRows.set(source, name);
    }
    return visit(currentRows.get(source)!, path, (problem) => compilation.errorAt(['sources', source.name], problem));
  }

  async function queryTable(name: string, table: CheckedTable, query: Query, path: string[]): Promise<TablePlan> {
    const inputs: TablePlan[] = [];
    for (const input of query.reads.filter((read) => !namesOf(sources).includes(read))) {
      inputs.push(await visit(input, path, (problem) => query.file.errorAt([input], problem)));
    }
    return compileTable(compilation, compilers, {
      name,
      definition: table,
      query,
      columns: await describe(compilation.session, query),
      sources: sources.filter((source) => query.reads.includes(source.name)),
      inputs,
      feedsModel: Object.values(definition.models).some(({ from }) => from === name),
      currentRowsOf: (source) => currentRowsOf(source, path),
    });
  }

  const graphAt = (path: string[]): PipelineGraph => ({
    compilation,
    source: (name) => compilation.named(['sources'], 'source', sources, name),
    async model(name) {
      const declared = definition.models[name]!;
      const from = await visit(declared.from, path, (problem) =>
        compilation.errorAt(['models', name, 'from'], problem),
      );
      const model = await compileModel(compilation, name, declared, from);
      models.push(model);
      return { model, from };
    },
  });

  for (const [kind, compiler] of Object.entries(compilers)) {
    for (const [name, compile] of 'generate' in compiler ? compiler.generate(definition) : []) {
      if (namesOf(sources).includes(name))
        throw compilation.errorAt(['sources', name], 'Headrace makes a table of this name. Choose another.');

      const { publish = false, description } = definition.tables[name] ?? {};
      const fixed = { name, file: DEFINITION_FILE, kind, publish, ...(description && { description }) };
      pending.set(name, async (path) => ({ ...(await compile(graphAt(path))), ...fixed }));
    }
  }
  for (const [name, table] of Object.entries(definition.tables)) {
    // Naming a generated table, with no query of its own, publishes, describes or checks it.
    const hasQuery =
      table.file ?? table.key ?? table.incremental ?? existsSync(compilation.pathOf(tableFile(name, table)));
    if (pending.has(name) && !hasQuery) continue;
    if (pending.has(name) || namesOf(sources).includes(name) || LAKE_TABLES.test(name))
      throw compilation.errorAt(
        ['tables', name],
        'a source, a model or the lake itself uses this name. Choose another.',
      );
    pending.set(name, (path) => declaredTable(name, table, path));
  }
  for (const name of [...Object.keys(definition.tables), ...pending.keys()]) {
    await visit(name, [], (problem) => compilation.errorAt(['tables', name], problem));
  }
  return { tables: [...tables.values()], models };
}
