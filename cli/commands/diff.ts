import { isReadOnly } from '../../engine/platform/settings.js';
import { diffReport, MARKDOWN, PLAIN } from '../output/diff-report.js';
import { note, print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

export async function diff(
  pipeline: string,
  { json, markdown }: { json?: boolean; markdown?: boolean },
): Promise<void> {
  const result = await withStore(async (store) => {
    // The lake opens on other threads while this one loads the compiler, and compiles.
    const [, plan, { diffPipeline }] = await Promise.all([
      store.lake.withSession(undefined, () => Promise.resolve()),
      import('../../engine/tables/load-plan.js').then(({ loadPlan }) =>
        loadPlan(pipeline, { tablesOnly: true, ownDescriptionsOnly: true }),
      ),
      import('../../engine/authoring/trials/diff.js'),
    ]);
    return diffPipeline(store, plan, note);
  });
  if (result.checks.some(({ status }) => status === 'failed') || result.readers.some(({ isReady }) => !isReady))
    process.exitCode = 1;
  if (json) return printJson(result);
  print(diffReport(result, markdown ? MARKDOWN : PLAIN));
  const changed = result.tables.findLast(({ status }) => status !== 'same');
  if (changed && !markdown) {
    const table = `trial.${pipeline}.${changed.name}`;
    print(`\nLook closer: headrace query "from ${table}"`);
    if (!isReadOnly() && !process.exitCode) print(`Make it live: headrace run ${pipeline}`);
  }
}
