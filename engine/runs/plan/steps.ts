import { tableOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { TablePlan } from '../../definition/table.js';
import { materializationOf } from '../../tables/materializations/index.js';
import { tablesNeededBy } from '../../definition/selection.js';

export type StepKind = 'ingest' | 'merge' | 'clean' | 'build' | 'train' | 'score' | 'purge' | 'check' | 'publish';

/** The part of an erasure's purge that comes before the publication. */
export const REWRITE = 'rewrite';

/** One line of a run's record. */
export interface Step {
  name: string;
  kind: StepKind;
  /** The table or model that it works on. */
  target?: string;
  /** The steps that must finish first. */
  after: string[];
}

function tableStep(table: TablePlan): Pick<Step, 'name' | 'kind'> {
  const kind = materializationOf(table).step;
  return { name: `${kind} ${table.model ?? table.name}`, kind };
}

export function canShareCommit(plan: Plan, { kind, target }: Step): boolean {
  return (kind === 'clean' || kind === 'build') && !materializationOf(tableOf(plan, target!)).commitsAlone;
}

/** The steps of a run, each after those that it waits for. Only an erasure `purges`. With `select`, only those that this table needs. */
export function stepsOf(plan: Plan, { purges, select }: { purges?: boolean; select?: string } = {}): Step[] {
  const stepNames = new Map(plan.tables.map((table) => [table.name, tableStep(table).name]));
  const steps: Step[] = [
    { name: 'ingest', kind: 'ingest', after: [] },
    { name: 'bronze merge', kind: 'merge', after: ['ingest'] },
  ];
  for (const table of select === undefined ? plan.tables : tablesNeededBy(plan, select)) {
    let after = table.inputs.map((input) => stepNames.get(input) ?? input);
    if (after.length === 0) after = ['bronze merge'];
    if (table.model) {
      const name = `train ${table.model}`;
      steps.push({ name, kind: 'train', target: table.model, after });
      after = [name];
    }
    steps.push({ ...tableStep(table), target: table.name, after });
  }
  const leaves = steps.filter(({ name }) => !steps.some(({ after }) => after.includes(name)));
  const built = leaves.map(({ name }) => name);
  if (purges) steps.push({ name: REWRITE, kind: 'purge', after: built });
  steps.push({ name: 'check', kind: 'check', after: purges ? [REWRITE] : built });
  steps.push({ name: 'publish', kind: 'publish', after: ['check'] });
  if (purges) steps.push({ name: 'purge', kind: 'purge', after: ['publish'] });
  return steps;
}
