import type { SourcePlan } from '../definition/source.js';
import { SAMPLE_COLUMN } from '../samples/label.js';
import { HeadraceError, UsageError } from '../support/errors.js';
import { suggestion } from '../support/text.js';
import { headerKey, matchHeaders } from './headers.js';
import type { Reading } from './types.js';
import { listed } from './wording.js';

/** A file that is not meant for the pipeline at all. Beside others in an archive, it is passed over. */
export class ForeignFileError extends HeadraceError {}

/** The sources that a file may go to: all of the pipeline's, or the one that the user named. */
export function eligibleSources(pipeline: string, sources: SourcePlan[], wanted: string | undefined): SourcePlan[] {
  if (wanted === undefined) return sources;
  const names = sources.map(({ name }) => name);
  if (names.includes(wanted)) return sources.filter(({ name }) => name === wanted);
  throw new UsageError(`--source: ${pipeline} has no source named ${wanted}. ${suggestion(wanted, names)}`);
}

function neededColumns(source: SourcePlan): string[] {
  return source.columns.filter(({ name, required }) => required || source.key.includes(name)).map(({ name }) => name);
}

/** The source whose columns `headers` match best. */
export function matchSource(file: string, headers: string[], pipeline: string, sources: SourcePlan[]): SourcePlan {
  const fits = sources
    .map((source) => {
      const found = matchHeaders(source.columns, headers);
      return { source, found: found.size, absent: neededColumns(source).filter((name) => !found.has(name)) };
    })
    .sort((a, b) => b.found - a.found);
  const [nearest] = fits;
  const [best, second] = fits.filter(({ found, absent }) => found > 0 && absent.length === 0);

  // A file that is plainly one source's, but for a column, must not slip into a smaller source that it also covers.
  if (best && best.found === nearest?.found) {
    if (second?.found !== best.found) return best.source;
    throw new HeadraceError(
      `${file} fits the sources ${best.source.name} and ${second.source.name} of ${pipeline} equally well. ` +
        'Name one with --source.',
    );
  }
  if (nearest && nearest.found * 2 >= Math.min(headers.length, nearest.source.columns.length)) {
    const many = nearest.absent.length > 1;
    throw new HeadraceError(
      `${file} lacks the ${many ? 'columns' : 'column'} ${listed(nearest.absent)}, which the source ` +
        `${nearest.source.name} of ${pipeline} requires. Its columns are ${listed(headers)}. ` +
        `Add ${many ? 'them' : 'it'}, or declare the header that the file uses as an alias.`,
    );
  }
  const needs = sources.map((source) => `${source.name} needs ${listed(neededColumns(source))}`);
  throw new ForeignFileError(
    `${file} matches no source of ${pipeline}. Its columns are ${listed(headers)}, but ${needs.join('; ')}. ` +
      'Check that it is meant for this pipeline and has a header row; an unusual separator needs --separator.',
  );
}

/** Names the columns that go no further than bronze. The row index that pandas and R add is not worth a word. */
export function unknownColumnWarnings(file: string, source: SourcePlan, columns: Reading['columns']): string[] {
  const declared = new Set([...source.columns.map(({ name }) => name), SAMPLE_COLUMN]);
  const used = new Set(columns.filter(({ column }) => declared.has(column)).map(({ header }) => headerKey(header)));
  const others = columns.filter(
    ({ header, column }, position) => !declared.has(column) && !(position === 0 && /^(Unnamed: 0|_c0)?$/.test(header)),
  );
  const repeated = others.filter(({ header }) => used.has(headerKey(header)));
  const unknown = others.filter((other) => !repeated.includes(other)).map(({ header, column }) => header || column);
  const warnings = repeated.map(
    ({ header, column }) =>
      `${file} has the column ${header} twice. One is used; the other stays in bronze as ${column}.`,
  );
  if (unknown.length > 0) {
    warnings.push(`${file}: the source ${source.name} does not declare ${listed(unknown)}. Kept in bronze only.`);
  }
  return warnings;
}
