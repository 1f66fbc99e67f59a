import { isDeepStrictEqual } from 'node:util';
import type { Plan } from './pipeline.js';

const PARTS = {
  sources: 'source',
  tables: 'table',
  models: 'model',
  checks: 'check',
  alerts: 'alert',
  schedules: 'schedule',
  destinations: 'destination',
} as const;

const WHOLES = {
  description: 'the description',
  code: 'the TypeScript code',
  stream: 'the stream',
  watch: 'the watch options',
  chain: 'the chain options',
  staleAfterHours: 'staleAfterHours',
  dashboard: 'the dashboard',
} as const;

/** Checks on different tables may share a name. */
const titleOf = (part: { name: string }): string =>
  'rule' in part && 'table' in part ? `${part.name} on ${String(part.table)}` : part.name;

/** What is added, changed and removed, one line for each. A table also changes when one that it reads does. */
export function differencesBetween(before: Plan, edited: Plan): string[] {
  // As it would be stored, without its undefined fields.
  const after = JSON.parse(JSON.stringify(edited)) as Plan;
  const found: Record<'Adds' | 'Changes' | 'Removes', string[]> = { Adds: [], Changes: [], Removes: [] };
  for (const [field, noun] of Object.entries(PARTS) as [keyof typeof PARTS, string][]) {
    const earlier = new Map<string, unknown>(before[field]?.map((part) => [titleOf(part), part]));
    for (const part of after[field] ?? []) {
      const name = titleOf(part);
      if (!earlier.has(name)) found.Adds.push(`${noun} ${name}`);
      else if (!isDeepStrictEqual(earlier.get(name), part)) found.Changes.push(`${noun} ${name}`);
      earlier.delete(name);
    }
    found.Removes.push(...[...earlier.keys()].map((name) => `${noun} ${name}`));
  }
  for (const [field, words] of Object.entries(WHOLES) as [keyof typeof WHOLES, string][])
    if (!isDeepStrictEqual(before[field], after[field])) found.Changes.push(words);
  return Object.entries(found).flatMap(([verb, parts]) => (parts.length > 0 ? `${verb} ${parts.join(', ')}` : []));
}
