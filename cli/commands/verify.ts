import { loadPlan } from '../../engine/tables/load-plan.js';
import { formatCount, plural } from '../../engine/platform/support/text.js';
import type { SourceVerdict } from '../../engine/authoring/verification/database-source.js';
import { isFault, type Finding } from '../../engine/authoring/verification/finding.js';
import { verifyPipeline, type TableVerdict } from '../../engine/authoring/verification/verify.js';
import { formatTable, print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

function summary(finding: Finding | undefined): string {
  if (finding?.status === 'different')
    return `${formatCount(finding.missing)} missing, ${formatCount(finding.extra)} extra`;
  return finding && 'reason' in finding ? `${finding.status}: ${finding.reason}` : (finding?.status ?? '');
}

function examples(subject: string, finding: Finding | undefined): string[] {
  if (finding?.status !== 'different') return [];
  const { missing, extra } = finding.examples;
  return [
    ...(missing ? [`${subject} lacks ${JSON.stringify(missing).slice(0, 300)}`] : []),
    ...(extra ? [`${subject} should not have ${JSON.stringify(extra).slice(0, 300)}`] : []),
  ];
}

function sourceRow({ name, rows, rejected, erased, database }: SourceVerdict): string[] {
  const leftOut = [rejected && `${formatCount(rejected)} for quarantine`, erased && `${formatCount(erased)} erased`];
  return [name, rows === undefined ? '' : formatCount(rows), leftOut.filter(Boolean).join(', '), summary(database)];
}

function sourceAdvice(pipeline: string, faulty: SourceVerdict[]): string[] {
  const unread = faulty.filter(({ database }) => database.status === 'unreadable').length;
  return [
    ...faulty.flatMap(({ name, database }) => examples(`The source ${name}`, database)),
    ...(faulty.length > unread
      ? [
          `Found a difference in ${plural(faulty.length - unread, 'source')}. Any change to a database since the last run is one.`,
          `"headrace run ${pipeline} --again" compares every row, and loads those that differ.`,
        ]
      : []),
    ...(unread > 0
      ? [`${plural(unread, 'source')} could not be compared. --skip-databases verifies the tables alone.`]
      : []),
  ];
}

function tableAdvice(pipeline: string, faulty: TableVerdict[]): string[] {
  if (faulty.length === 0) return [];
  return [
    ...faulty.flatMap(({ name, lake, postgres }) => [
      ...examples(`${name} in the lake`, lake),
      ...examples(`${name} in Postgres`, postgres),
    ]),
    `Found a difference in ${plural(faulty.length, 'table')}. "headrace run ${pipeline} --rebuild" computes and publishes all again.`,
    'A run in progress can cause one, and so can a query whose result depends on the order of tied rows.',
  ];
}

export async function verify(pipeline: string, options: { json?: boolean; skipDatabases?: boolean }): Promise<void> {
  const plan = await loadPlan(pipeline);
  const { sources, tables } = await withStore((store) => verifyPipeline(store, plan, options));
  const faultySources = sources.filter(({ database }) => isFault(database));
  const faultyTables = tables.filter(({ lake, postgres }) => isFault(lake) || isFault(postgres));
  const isEqual = faultySources.length + faultyTables.length === 0;
  if (!isEqual) process.exitCode = 1;
  if (options.json) return printJson({ pipeline, isEqual, sources, tables });

  if (sources.length > 0) print(`${formatTable(sources.map(sourceRow), ['source', 'rows', 'left out', 'database'])}\n`);
  const rows = tables.map(({ name, rows: count, lake, postgres }) => [
    name,
    formatCount(count),
    summary(lake),
    summary(postgres),
  ]);
  const ending = isEqual
    ? ['No difference was found.']
    : [...sourceAdvice(pipeline, faultySources), ...tableAdvice(pipeline, faultyTables)];
  print(`${formatTable(rows, ['table', 'rows', 'lake', 'Postgres'])}\n\n${ending.join('\n')}`);
}
