import { existedAt } from '../store/catalog.js';
import type { Publication } from '../store/publication.js';
import { changesOf, logReaches, type Changes } from './changes.js';
import { storageOf } from './layout.js';
import { changesTable, internalSchema, lakeTable, stateName, stateTable } from './names.js';
import type { TableState } from './state.js';
import type { StepContext } from './step-context.js';
import { decodedColumns } from './stored-types.js';

/** A lake table as its pipeline's last publication left it, whatever later runs have done to the lake. */
export interface PublishedRows {
  state: TableState;
  /** False if a stream or `run --select` published other tables while this one had rows that no check had seen. */
  isChecked: boolean;
  rows: string;
  /** Undefined if its log does not reach back to `version`. */
  changesSince(version: number, key: string[]): Changes | undefined;
}

/** Undefined if the table had not been built by then. */
export async function publishedRows(
  { store, session }: Pick<StepContext, 'store' | 'session'>,
  pipeline: string,
  { snapshot, checked, partlyChecked }: Publication,
  name: string,
): Promise<PublishedRows | undefined> {
  const then = (table: string): string => `${table} at (version => ${snapshot})`;
  if (!(await existedAt(store.database, { schema: internalSchema(pipeline), name: stateName(name) }, snapshot)))
    return undefined;
  const { state: text } = await session.one<{ state: string }>(`from ${then(stateTable(pipeline, name))}`);
  const state = JSON.parse(text) as TableState | null;
  if (!state) return undefined;
  const { columns, version, format } = state;
  const storage = format ? storageOf(pipeline, { name, columns }) : { schema: pipeline, name };
  return {
    state,
    isChecked: [checked, partlyChecked].some((passed) => passed?.versions[name] === version),
    rows: `(select ${decodedColumns(columns)} from ${then(lakeTable(storage.schema, storage.name))})`,
    changesSince(since, key) {
      if (!format || !logReaches(state, since)) return undefined;
      const log = `(select _version, _sign, ${decodedColumns(columns)} from ${then(changesTable(pipeline, name))} where _version > ${since})`;
      return changesOf({ key, columns }, log, version === since + 1);
    },
  };
}
