import type { SourcePlan } from '../../definition/source.js';
import { groupBy } from '../../platform/support/collections.js';
import { HeadraceError } from '../../platform/support/errors.js';
import type { Document } from '../formats/documents.js';
import { ForeignFileError, matchSource, type SourceChoice } from './match-source.js';
import { openTable } from '../formats/open-table.js';
import type { ReadContext, Table } from '../table.js';
import { unpivoted } from './unpivot.js';
import { listed } from '../wording.js';

/** A source that names its sheet takes no other, and takes that one ahead of sources that name none. */
function sourcesFor({ name, sheet }: Document, { sources, settings, pipeline }: ReadContext): SourcePlan[] {
  if (!sheet) return sources;
  const naming = sources.filter(({ read }) => read?.sheet?.toLowerCase() === sheet.name.toLowerCase());
  if (naming.length > 0) return naming;
  const open = sources.filter(({ read }) => settings.sheet !== undefined || read?.sheet === undefined);
  if (open.length > 0) return open;
  const wanted = listed(sources.map(({ read }) => read!.sheet!));
  throw new ForeignFileError(
    `${name}: the sheet is named ${sheet.name}, and ${pipeline} reads only ${wanted}. To read it, pass --sheet.`,
  );
}

/** Opens a document as each source would read it, and gives the source that it belongs to with its table. */
export async function chooseSource(document: Document, context: ReadContext): Promise<SourceChoice & { table: Table }> {
  const { settings } = context;
  const ways = groupBy(sourcesFor(document, context), ({ read }) =>
    JSON.stringify([read?.encoding, read?.separator, read?.flatten]),
  );
  const tables = new Map<SourcePlan, Table>();
  const refusals: HeadraceError[] = [];
  for (const sources of ways.values()) {
    const { encoding, separator, flatten } = sources[0]!.read ?? {};
    const own = { ...settings, separator: settings.separator ?? separator, flatten };
    try {
      const table = await openTable(document, { ...context, sources, settings: own, usualEncoding: encoding });
      for (const source of sources) {
        const mayHaveTotals = table.mayHaveTotals && source.totals !== 'keep';
        tables.set(source, unpivoted({ ...table, mayHaveTotals }, source, context));
      }
    } catch (error) {
      // Another source may know the file's separator.
      if (!(error instanceof HeadraceError)) throw error;
      refusals.push(error);
    }
  }
  if (tables.size === 0) throw refusals[0]!;
  const candidates = [...tables].map(([source, { headers }]) => ({ source, headers }));
  try {
    const choice = matchSource(document.name, context.pipeline, candidates);
    return { ...choice, table: tables.get(choice.source)! };
  } catch (error) {
    // The file may well be meant for the source that could not read it.
    throw refusals[0] ?? error;
  }
}
