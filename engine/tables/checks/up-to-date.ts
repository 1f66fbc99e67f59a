import type { TablePlan } from '../../definition/table.js';
import { sourceWatermark, type States } from '../../lake/state.js';

/** Another writer has moved a table on, and those that read it have not followed yet. */
export class StaleTableError extends Error {
  override name = 'StaleTableError';
}

/** Throws unless each of `tables` reflects its inputs as they are, so that they all tell of the same rows. */
export function requireUpToDate(tables: TablePlan[], states: States): void {
  const behind = tables.find(({ name, inputs, source, fingerprint }) => {
    const state = states.tables[name];
    return (
      state?.fingerprint !== fingerprint ||
      inputs.some((input) => state.inputs[input] !== states.tables[input]?.version) ||
      (source !== undefined && state.source?.epoch !== sourceWatermark(states.ledger, source).epoch)
    );
  });
  if (behind) throw new StaleTableError(`${behind.name} has not caught up with the tables that it reads`);
}
