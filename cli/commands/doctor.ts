import { readSettings } from '../../engine/platform/settings.js';
import { plural } from '../../engine/platform/support/text.js';
import { examine } from '../doctor/finding.js';
import { examineMachine } from '../doctor/machine.js';
import { examineServices } from '../doctor/services.js';
import { print, printJson } from '../output/terminal.js';

const MARKS = { ok: '✓', warning: '!', problem: '✗' };

export async function doctor({ json }: { json?: boolean }): Promise<void> {
  const findings = [await examine('Settings', () => readSettings() && 'valid')];
  if (findings[0]?.status === 'ok')
    findings.push(...(await examineMachine(readSettings())), ...(await examineServices()));
  const problems = findings.filter(({ status }) => status === 'problem').length;
  if (problems > 0) process.exitCode = 1;
  if (json) return printJson(findings);

  const width = Math.max(...findings.map(({ name }) => name.length));
  for (const { name, status, detail } of findings) print(`${MARKS[status]} ${name.padEnd(width)}  ${detail}`);
  print(problems === 0 ? '\nHeadrace is ready.' : `\n${plural(problems, 'problem')} to fix.`);
}
