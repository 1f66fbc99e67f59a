import { BI, ensureRole } from '../../engine/publish/bi-role.js';
import { note, print } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

export async function bi(): Promise<void> {
  print(await withStore((store) => ensureRole(store, BI, process.env.HEADRACE_BI_PASSWORD)));
  if (!process.env.DATABASE_URL) note('The embedded Postgres answers while "headrace up" is running.');
}
