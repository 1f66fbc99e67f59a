import { maintainLake } from '../../engine/runs/maintenance/maintain.js';
import { formatBytes, plural } from '../../engine/platform/support/text.js';
import { print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

export function maintain({ keepDays, json }: { keepDays?: number; json?: boolean }): Promise<void> {
  return withStore(async (store) => {
    const result = await maintainLake(store, keepDays ?? store.settings.keepDays);
    if (json) return printJson(result);
    const { mergedFiles, expiredSnapshots, deletedFiles, freedBytes } = result;
    print(
      `Merged ${plural(mergedFiles, 'small file')}, expired ${plural(expiredSnapshots, 'snapshot')}, and deleted ${plural(deletedFiles, 'file')} (${formatBytes(freedBytes)}).`,
    );
  });
}
