import { basename, join } from 'node:path';
import { withMemorySession } from '../duckdb/session.js';
import { parenthesised } from '../support/sql.js';
import { compileAutomation } from './automation/automation.js';
import { Compilation } from './compilation.js';
import { compileGraph } from './compile-graph.js';
import { compileSource } from './compile-source.js';
import { compileDashboard } from './dashboard/compile.js';
import { DEFINITION_FILE } from './discover.js';
import { evaluateDefaultExport } from './evaluate.js';
import { compileInlineQuery } from './inline-query.js';
import { namesOf } from './lookup.js';
import { NAME_PATTERN, NAME_RULE, RESERVED_SCHEMA } from './options.js';
import type { Plan } from './pipeline.js';
import { parseQuery } from './query.js';
import type { ReferenceReader } from './reference.js';
import { checkDefinition, type CheckedPipeline } from './schema.js';
import type { SourcePlan } from './source.js';
import type { TableCompilers } from './table-compiler.js';
import type { CheckPlan } from './table.js';
import { UserFile } from './user-file.js';

async function compileChecks(
  compilation: Compilation,
  definition: CheckedPipeline,
  tables: string[],
): Promise<CheckPlan[]> {
  const checks: CheckPlan[] = [];
  for (const [table, { checks: declared }] of Object.entries(definition.tables)) {
    for (const [name, { expect, query = '', ...check }] of Object.entries(declared)) {
      const optionPath = ['tables', table, 'checks', name];
      if (expect) {
        await compilation.requireCondition(optionPath, table, expect);
        const { outsideRead } = await parseQuery(
          compilation.session,
          compilation.definitionFile,
          `select ${parenthesised(expect)}`,
          optionPath,
        );
        checks.push({ name, table, rule: { expect }, inputs: [table], ...check, ...(outsideRead && { outsideRead }) });
      } else {
        const { sql, reads, outsideRead } = await compileInlineQuery(compilation, optionPath, query, tables);
        checks.push({
          name,
          table,
          rule: { query: sql },
          inputs: reads,
          ...check,
          ...(outsideRead && { outsideRead }),
        });
      }
    }
  }
  return checks;
}

/** Compiles the pipeline in `folder`. Every query is bound, and no data is touched. */
export async function compileDefinition(
  folder: string,
  compilers: TableCompilers,
  readReference: ReferenceReader,
): Promise<Plan> {
  const file = new UserFile(join(folder, DEFINITION_FILE));
  const definition = checkDefinition(await evaluateDefaultExport(file), file);
  const name = basename(folder);
  if (!NAME_PATTERN.test(name)) throw file.errorAt(1, `the name of a pipeline's folder ${NAME_RULE}.`);
  if (RESERVED_SCHEMA.test(name)) throw file.errorAt(1, `the name ${name} is reserved. Rename the pipeline's folder.`);
  if ((definition.name ?? name) !== name) throw file.errorAt(['name'], `the name must be that of its folder, ${name}.`);

  return withMemorySession(async (session) => {
    const compilation = new Compilation(session, file, readReference);
    const sources: SourcePlan[] = [];
    for (const [sourceName, source] of Object.entries(definition.sources)) {
      const takesTombstones = definition.stream?.source === sourceName && definition.stream.tombstones === 'delete';
      sources.push(await compileSource(compilation, sourceName, source, takesTombstones));
    }
    const { tables, models } = await compileGraph(compilation, compilers, definition, sources);
    const checks = await compileChecks(compilation, definition, namesOf(tables));
    const core = { name, description: definition.description, sources, tables, models, checks, code: compilation.code };
    const dashboard = await compileDashboard(compilation, definition.dashboard, core);
    return { ...core, ...(await compileAutomation(compilation, definition, core)), dashboard };
  });
}
