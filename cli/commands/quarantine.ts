import type { Session } from '../../engine/platform/duckdb/session.js';
import { withStream } from '../../engine/platform/duckdb/stream.js';
import { exportQuarantine } from '../../engine/bronze/quarantine-export.js';
import { allQuarantinedRows } from '../../engine/bronze/quarantine.js';
import { plural } from '../../engine/platform/support/text.js';
import { printRows, type FormatOptions } from '../output/rows.js';
import { print } from '../output/terminal.js';
import { readPipelineLake } from '../pipeline-lake.js';

interface Cause {
  cause: string;
  count: number;
  examples: { file: string; line: number; reason: string; raw: string }[];
}

async function summarise(session: Session, pipeline: string, quarantined: string): Promise<string> {
  const causes = await session.all<Cause>(`
    select cause, count(*) as count, min_by({file: file, line: line, reason: reason, raw: left(raw, 150)}, (position, line), 3) as examples
    from ${quarantined} group by cause order by count desc, cause`);
  if (causes.length === 0) return `No row of ${pipeline} is in quarantine.`;
  const sections = causes.map(({ cause, count, examples }) =>
    [
      `${plural(count, 'row')}: ${cause}`,
      ...examples.map(
        ({ file, line, reason, raw }) =>
          `  ${file}, line ${line.toLocaleString('en-US')}: ${reason}\n    ${raw.replace(/\s/g, ' ')}`,
      ),
    ].join('\n'),
  );
  const total = causes.reduce((sum, { count }) => sum + count, 0);
  const advice = `--json or --csv lists all of them. To fix them and send them again: headrace quarantine ${pipeline} --export FOLDER`;
  return [`${pipeline} has ${plural(total, 'row')} in quarantine.`, ...sections, advice].join('\n\n');
}

export function quarantine(pipeline: string, options: FormatOptions & { export?: string }): Promise<void> {
  return readPipelineLake(pipeline, options.json, async (session, database) => {
    const quarantined = await allQuarantinedRows(database, pipeline);
    if (options.json || options.csv) {
      const sql = `select file, line, reason, raw from ${quarantined} order by position, line`;
      return withStream(session, sql, (result) => printRows(result, options));
    }
    const files = options.export ? await exportQuarantine(session, pipeline, options.export) : [];
    if (files.length === 0) return print(await summarise(session, pipeline, quarantined));
    for (const { path, rows } of files) print(`${path}: ${plural(rows, 'row')}`);
    print(`Fix the rows, then: headrace run ${pipeline} ${options.export}`);
  });
}
