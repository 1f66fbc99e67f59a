import { loadPlan } from '../../engine/plans/load.js';
import { formatCount, plural } from '../../engine/support/text.js';
import { isFault, verifyPipeline, type Finding, type TableVerdict } from '../../engine/verification/verify.js';
import { formatTable, print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

function summary(finding: Finding | undefined): string {
  if (finding?.status === 'different')
    return `${formatCount(finding.missing)} missing, ${formatCount(finding.extra)} extra`;
  return finding && 'reason' in finding ? `${finding.status}: ${finding.reason}` : (finding?.status ?? '');
}

function examples({ name, lake, postgres }: TableVerdict): string[] {
  return Object.entries({ 'the lake': lake, Postgres: postgres }).flatMap(([place, finding]) => {
    if (finding?.status !== 'different') return [];
    const { missing, extra } = finding.examples;
    return [
      ...(missing ? [`${name} in ${place} lacks ${JSON.stringify(missing).slice(0, 300)}`] : []),
      ...(extra ? [`${name} in ${place} should not have ${JSON.stringify(extra).slice(0, 300)}`] : []),
    ];
  });
}

export async function verify(pipeline: string, { json }: { json?: boolean }): Promise<void> {
  const plan = await loadPlan(pipeline);
  const tables = await withStore((store) => verifyPipeline(store, plan));
  const faulty = tables.filter(({ lake, postgres }) => isFault(lake) || isFault(postgres));
  if (faulty.length > 0) process.exitCode = 1;
  if (json) return printJson({ pipeline, isEqual: faulty.length === 0, tables });

  const rows = tables.map(({ name, rows: count, lake, postgres }) => [
    name,
    formatCount(count),
    summary(lake),
    summary(postgres),
  ]);
  const ending =
    faulty.length === 0
      ? ['No difference was found.']
      : [
          ...faulty.flatMap(examples),
          `Found a difference in ${plural(faulty.length, 'table')}. "headrace run ${pipeline} --rebuild" computes and publishes all again.`,
          'A run in progress can cause one, and so can a query whose result depends on the order of tied rows.',
        ];
  print(`${formatTable(rows, ['table', 'rows', 'lake', 'Postgres'])}\n\n${ending.join('\n')}`);
}
