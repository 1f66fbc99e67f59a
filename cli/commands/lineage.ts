import { columnLineage } from '../../engine/tables/lineage/column-lineage.js';
import { traceLineage } from '../../engine/tables/lineage/plan-lineage.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { print, printJson } from '../output/terminal.js';

/** Each column with its neighbours indented below it. A column that comes twice is opened once. */
function tree(id: string, next: (id: string) => string[], opened = new Set<string>(), indent = '  '): string[] {
  opened.add(id);
  return next(id).flatMap((other) => [
    indent + other,
    ...(opened.has(other) ? [] : tree(other, next, opened, `${indent}  `)),
  ]);
}

export async function lineage(pipeline: string, reference: string, { json }: { json?: boolean }): Promise<void> {
  const plan = await loadPlan(pipeline);
  const found = columnLineage(plan, await traceLineage(plan), reference);
  if (json) return printJson(found);
  const { column, edges, decidesRowsOf } = found;
  const origins = tree(column, (id) => edges.filter(({ to }) => to === id).map(({ from }) => from));
  const uses = tree(column, (id) => edges.filter(({ from }) => from === id).map(({ to }) => to));
  const sections = [
    origins.length > 0 ? [`${column} is made from:`, ...origins] : [`${column} is made from no other column.`],
    uses.length > 0 ? ['It goes into:', ...uses] : ['It goes into no other column or panel.'],
    ...(decidesRowsOf.length > 0
      ? [['It filters, joins or groups the rows of:', ...decidesRowsOf.map((name) => `  ${name}`)]]
      : []),
  ];
  print(sections.map((lines) => lines.join('\n')).join('\n\n'));
}
