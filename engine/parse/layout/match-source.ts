import type { SourcePlan } from '../../definition/source.js';
import { SAMPLE_COLUMN } from '../../definition/samples/label.js';
import { HeadraceError, UsageError } from '../../platform/support/errors.js';
import { suggestion } from '../../platform/support/text.js';
import { fitsPattern, namesSource } from '../file-names.js';
import { headerKey, matchHeaders } from './headers.js';
import type { ParseSettings } from '../types.js';
import { listed } from '../wording.js';

/** The row index that pandas, R and Spark add. */
const ROW_INDEX = /^(Unnamed: 0|_c0)?$/;

/** A file that is not meant for the pipeline at all. Beside others in an archive, it is passed over. */
export class ForeignFileError extends HeadraceError {}

/** A source, with a file's headers as they are when the file is read by that source's settings. */
export interface Candidate {
  source: SourcePlan;
  headers: string[];
}

/** How well a file's columns suit one source. */
interface Fit extends Candidate {
  found: number;
  /** The required and key columns that the file lacks. */
  absent: string[];
  /** The file has every column of the source. */
  isComplete: boolean;
  /** It has those and no others. */
  isExact: boolean;
}

export interface SourceChoice {
  source: SourcePlan;
  /** Set where the file might as well belong to another source. */
  warning?: string;
}

/** The sources that a file may go to: all of the pipeline's, or the one that the user named, whatever the file's name. */
export function eligibleSources(pipeline: string, sources: SourcePlan[], wanted: string | undefined): SourcePlan[] {
  if (wanted === undefined) return sources;
  const named = sources.find(({ name }) => name === wanted);
  if (named) return [{ ...named, match: undefined }];
  const names = sources.map(({ name }) => name);
  throw new UsageError(`--source: ${pipeline} has no source named ${wanted}. ${suggestion(wanted, names)}`);
}

function neededColumns(source: SourcePlan): string[] {
  return source.columns.filter(({ name, required }) => required || source.key.includes(name)).map(({ name }) => name);
}

function fitOf({ source, headers }: Candidate): Fit {
  const columns = source.columns.filter(({ flagOf }) => !flagOf);
  const found = matchHeaders(columns, headers);
  const used = new Set(found.values());
  const isComplete = found.size === columns.length;
  const isExact =
    isComplete && headers.every((header, at) => used.has(at) || header === SAMPLE_COLUMN || ROW_INDEX.test(header));
  return {
    source,
    headers,
    found: found.size,
    absent: neededColumns(source).filter((name) => !found.has(name)),
    isComplete,
    isExact,
  };
}

const canLoad = ({ found, absent }: Fit): boolean => found > 0 && absent.length === 0;

function refusal(file: string, pipeline: string, fits: Fit[]): HeadraceError {
  const { found, headers, absent, source } = fits[0]!;
  if (absent.length > 0 && found * 2 >= Math.min(headers.length, source.columns.length)) {
    const many = absent.length > 1;
    return new HeadraceError(
      `${file} lacks the ${many ? 'columns' : 'column'} ${listed(absent)}, which the source ` +
        `${source.name} of ${pipeline} requires. Its columns are ${listed(headers)}. ` +
        `Add ${many ? 'them' : 'it'}, or declare the header that the file uses as an alias.`,
    );
  }
  const needs = fits.map(({ source: other }) => {
    const needed = neededColumns(other);
    return needed.length > 0
      ? `${other.name} needs ${listed(needed)}`
      : `${other.name} has ${listed(other.columns.map(({ name }) => name))}`;
  });
  return new ForeignFileError(
    `${file} matches no source of ${pipeline}. Its columns are ${listed(headers)}, but ${needs.join('; ')}. ` +
      'Check that it is meant for this pipeline and has a header row; an unusual separator needs --separator.',
  );
}

/** A source with `match` takes only files of that name, and takes them ahead of sources without one. */
function byPattern(file: string, pipeline: string, fits: Fit[]): Fit[] {
  // Generated sample data has a name of ours.
  if (fits.some(({ headers }) => headers.includes(SAMPLE_COLUMN))) return fits;
  const matching = fits.filter(({ source }) => source.match !== undefined && fitsPattern(file, source.match));
  if (matching.length > 0) return matching;
  const open = fits.filter(({ source }) => source.match === undefined);
  const excluded = fits.find((fit) => !open.includes(fit) && canLoad(fit));
  const rival = open.find(canLoad);
  const isBetter = excluded && (!rival || (!rival.isExact && (excluded.isExact || excluded.found > rival.found)));
  if (!isBetter && open.length > 0) return open;
  const { name, match } = (excluded ?? fits[0]!).source;
  throw new ForeignFileError(
    `${file} ${excluded ? `has columns of the source ${name} of ${pipeline}, which` : `matches no source of ${pipeline}: ${name}`} ` +
      `takes only files named ${match}. Rename the file, change match, or pass --source ${name}.`,
  );
}

/** Chooses by `match`, then by an exact set of columns, then by the file's name, and last by the number of columns. */
export function matchSource(file: string, pipeline: string, candidates: Candidate[]): SourceChoice {
  const all = candidates.map(fitOf).sort((a, b) => b.found - a.found || Number(b.isExact) - Number(a.isExact));
  const fits = byPattern(file, pipeline, all);
  const loadable = fits.filter(canLoad);
  const [best] = loadable;
  // A file that is plainly one source's, but for a column, must not slip into a smaller source that it also covers.
  if (!best || best.found < fits[0]!.found) throw refusal(file, pipeline, fits);

  const undecided = (other: Fit, why: string): HeadraceError =>
    new HeadraceError(
      `${file} fits the sources ${best.source.name} and ${other.source.name} of ${pipeline} ${why}. ` +
        'Name one with --source, or give them a match.',
    );
  const doubtful = ({ source }: Fit, other: Fit, ground: string): SourceChoice => ({
    source,
    warning: `${file} went to the source ${source.name} ${ground}, but could be meant for ${other.source.name}. If so, withdraw its batch and pass --source, or give the sources a match.`,
  });
  const [named, alsoNamed] = fits.filter(({ source }) => namesSource(file, source.name));
  const byName = alsoNamed ? undefined : named;
  const tied = loadable.find((fit) => fit !== best && fit.found === best.found);

  if (byName && byName !== best && byName.found * 2 >= best.found) {
    if (!canLoad(byName) || (best.isExact && byName.found < best.found))
      return doubtful(best, byName, 'by its columns');
    if (best.isExact && !byName.isExact) throw undecided(byName, 'both: one by its columns, the other by its name');
    if (byName.found === best.found) return { source: byName.source };
    return byName.isComplete ? doubtful(byName, best, 'by its name') : doubtful(best, byName, 'by its columns');
  }
  if (byName === best && (best.isExact || !tied?.isExact)) return { source: best.source };
  if (tied && (tied.isExact || !best.isExact)) throw undecided(tied, 'equally well');
  const covered = best.isExact
    ? undefined
    : loadable.find((fit) => fit !== best && fit.found * 2 > fit.source.columns.length && fit.found * 2 >= best.found);
  return covered ? doubtful(best, covered, 'of which it has most columns') : { source: best.source };
}

/** Warns of each pair of sources whose files could be taken for each other's. */
export function lookalikeSourceWarnings(sources: SourcePlan[]): string[] {
  const open = sources.filter(({ match, read }) => match === undefined && read?.sheet === undefined);
  const fitFor = (source: SourcePlan, other: SourcePlan): Fit =>
    fitOf({ source, headers: other.columns.flatMap(({ name, flagOf }) => (flagOf ? [] : [name])) });
  return open.flatMap((a, index) =>
    open.slice(index + 1).flatMap((b) => {
      const [small, large] = a.columns.length <= b.columns.length ? [a, b] : [b, a];
      const fit = fitFor(large, small);
      if (!canLoad(fit) || !fitFor(small, large).isComplete) return [];
      const problem = fit.isExact
        ? `The sources ${a.name} and ${b.name} have the same columns, so only a file's name can tell them apart.`
        : `The sources ${small.name} and ${large.name} cannot always be told apart: ${large.name} has every column of ${small.name}, and requires no other.`;
      return [`${problem} Give each a match, such as '${a.name}*'.`];
    }),
  );
}

/** Names the columns that go no further than bronze. The row index that pandas and R add is not worth a word. */
export function unknownColumnWarnings(file: string, source: SourcePlan, columns: ParseSettings['columns']): string[] {
  const declared = new Set([...source.columns.map(({ name }) => name), SAMPLE_COLUMN]);
  const used = new Set(columns.filter(({ column }) => declared.has(column)).map(({ header }) => headerKey(header)));
  const others = columns.filter(
    ({ header, column }, position) => !declared.has(column) && !(position === 0 && ROW_INDEX.test(header)),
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
