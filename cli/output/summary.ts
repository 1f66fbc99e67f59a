import { describeScore } from '../../engine/models/learning/report.js';
import { ModelRegistry } from '../../engine/models/registry.js';
import type { Run } from '../../engine/runs/run.js';
import { readPublication } from '../../engine/lake/store/publication.js';
import type { Store } from '../../engine/lake/store/store.js';
import { formatCount } from '../../engine/platform/support/text.js';
import { formatSeconds } from './terminal.js';

export function rowsLine({ rows }: Run): string {
  return `${formatCount(rows.read)} read, ${formatCount(rows.accepted)} accepted, ${formatCount(rows.quarantined)} quarantined`;
}

export function changesLine({ changes, replacedRows }: Run): string {
  const counts = (['inserted', 'updated', 'unchanged', 'deleted'] as const).map(
    (name) => `${formatCount(changes[name])} ${name}`,
  );
  return [...counts, ...(replacedRows > 0 ? [`${formatCount(replacedRows)} replaced by a later row`] : [])].join(', ');
}

/** Lines under labels, with the label only on the first. */
export function labelled(sections: [label: string, lines: string[]][]): string {
  const width = Math.max(...sections.map(([label]) => label.length));
  return sections
    .flatMap(([label, lines]) => lines.map((line, index) => `  ${(index === 0 ? label : '').padEnd(width)}  ${line}`))
    .join('\n');
}

/** What a completed run leaves, and where to look. */
export async function summaryOf({ database }: Store, run: Run): Promise<string> {
  const publication = await readPublication(database, run.pipeline);
  const tables = publication?.tables ?? [];
  const registry = new ModelRegistry(database, run.pipeline);
  const live = await Promise.all(
    run.steps.filter(({ kind }) => kind === 'train').map(({ target = '' }) => registry.live(target)),
  );
  const width = Math.max(0, ...tables.map(({ name }) => name.length));

  const sample = publication?.isSample ? ', on generated sample data' : '';
  const news = publication?.runId === run.id ? 'Published' : 'Nothing new for';
  const details = labelled([
    ['Rows', [rowsLine(run)]],
    ['Changes', [changesLine(run)]],
    [
      'Models',
      live.flatMap((entry) =>
        entry ? [`${entry.model}, version ${entry.version}: ${describeScore(entry.report)}`] : [],
      ),
    ],
    [
      'Tables',
      tables.map(({ name, rows }) => `${run.pipeline}.${name.padEnd(width)} ${formatCount(rows).padStart(10)}`),
    ],
    ['Warnings', run.warnings],
    [
      'Look',
      [
        ...tables.slice(0, 1).map(({ name }) => `headrace query "from ${run.pipeline}.${name} limit 10"`),
        ...(run.rows.quarantined > 0 ? [`headrace quarantine ${run.pipeline}`] : []),
        `headrace runs ${run.id} --logs`,
      ],
    ],
  ]);
  return `${news} ${run.pipeline} in ${formatSeconds(run.seconds)}${sample}\n${details}`;
}
