import { fingerprint } from '../platform/support/fingerprint.js';
import { bundleOwnFiles } from './evaluate.js';
import type { UserFile } from './user-file.js';

/** The object that `pipeline.ts` exports, as esbuild writes it. */
const DEFINITION = /^var pipeline_default = .*\{\n[^]*?^\}\)?;$/m;

/**
 * Changes when a function of the definition may behave differently: with its own text, and with all of the user's code
 * outside the definition. An edit to another table or a panel leaves it alone, since calls may cost money.
 */
export async function functionFingerprint(
  file: UserFile,
  declared: { name: string; toString(): string },
): Promise<string> {
  const { code } = await bundleOwnFiles(file);
  const text = declared.toString();
  const isTopLevel = ['', 'async ', `var ${declared.name} = `].some((start) => code.includes(`\n${start}${text}`));
  // A function that another one has made may hold arguments from the definition.
  const standsAlone = isTopLevel || DEFINITION.exec(code)?.[0].includes(text);
  return fingerprint([text, standsAlone ? code.replace(DEFINITION, '') : code]);
}
