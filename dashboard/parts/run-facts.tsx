import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Run } from '../client/types.js';
import { formatCount } from './time.js';

/** "day1.csv, day2.csv and 3 more". */
export function inputsOf({ inputs, inputCount }: Run, most = inputs.length): string {
  const named = inputs.slice(0, most).join(', ');
  return inputCount > most ? `${named} and ${formatCount(inputCount - most)} more` : named;
}

export function Quarantined({ run: { id, pipeline, rows } }: { run: Run }): ReactNode {
  if (rows.quarantined === 0) return 0;
  return <Link href={`/pipelines/${pipeline}/quarantine?run=${id}`}>{formatCount(rows.quarantined)}</Link>;
}
