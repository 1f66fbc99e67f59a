import type { Compilation } from '../../definition/compilation.js';
import { hasIdentityOf } from '../../definition/compile-source.js';
import type { TableDraft, TableShape } from '../../definition/table-compiler.js';
import type { Column, TablePlan } from '../../definition/table.js';
import { analyseStructure } from '../../sql/analyse.js';
import type { Relation } from '../../sql/relation.js';
import { identifier, parenthesised } from '../../platform/support/sql.js';

/** A longer key, or one of other types, would cost Postgres more than it saves. */
const MAX_DERIVED_KEY = 4;
const KEY_TYPE =
  /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|DECIMAL\(\d+,\d+\)|VARCHAR|UUID|DATE|TIME|TIMESTAMP( WITH TIME ZONE)?)$/;

/** A declared table's query, made to read tables alone. */
export interface BoundQuery {
  sql: string;
  inputs: TablePlan[];
  /** Undefined if the query cannot be taken apart. It costs some binding, so ask only if needed. */
  structure(): Promise<Relation | undefined>;
}

/** Where the query names a source, it gets the table of that source's current rows. */
export async function bindQuery({ session }: Compilation, draft: TableDraft): Promise<BoundQuery> {
  const inputs = [...draft.inputs];
  const aliases: string[] = [];
  for (const source of draft.sources) {
    inputs.push(await draft.currentRowsOf(source));
    aliases.push(`${identifier(source.name)} as not materialized (from ${identifier(inputs.at(-1)!.name)})`);
  }
  const sql =
    aliases.length > 0 ? `with ${aliases.join(', ')} from ${parenthesised(draft.query.sql)}` : draft.query.sql;
  const structure = async (): Promise<Relation | undefined> => {
    const analysis = await analyseStructure(session, sql, inputs);
    return 'root' in analysis ? analysis.root : undefined;
  };
  return { sql, inputs, structure };
}

export function derivedKey(root: Relation | undefined, columns: Column[]): string[] {
  const usable = (root?.keys ?? []).filter(
    (key) => key.length > 0 && key.length <= MAX_DERIVED_KEY && key.every((at) => KEY_TYPE.test(columns[at]!.type)),
  );
  return usable.toSorted((a, b) => a.length - b.length)[0]?.map((at) => columns[at]!.name) ?? [];
}

const repeatsRows = (relation: Relation): boolean =>
  relation.kind !== 'table' &&
  (relation.kind === 'set' || relation.multipliesRows || relation.leaves.some((leaf) => repeatsRows(leaf.relation)));

/** The declared key; or else its source's, if it selects that with `situation_date`; or else one that the query keeps unique. */
export async function chooseKey(
  draft: TableDraft,
  query: BoundQuery,
): Promise<Pick<TableShape<unknown>, 'key' | 'isKeyDerived'>> {
  const { definition, sources, columns, feedsModel } = draft;
  if (definition.key) return { key: definition.key };
  if (!definition.publish && !feedsModel && sources.length === 0) return { key: [] };
  const root = await query.structure();
  const [source, second] = sources;
  const inherits = source && !second && source.key.length > 0 && hasIdentityOf(source, columns);
  if (inherits && (feedsModel || !root || !repeatsRows(root))) return { key: source.key };
  return { key: derivedKey(root, columns), isKeyDerived: true };
}
