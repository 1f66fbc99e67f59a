import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipelineFolders } from '../definition/discover.js';
import { NAME_PATTERN, NAME_RULE, RESERVED_SCHEMA } from '../definition/options.js';
import { withMemorySession, type Session } from '../platform/duckdb/session.js';
import { findTables, type FoundRows } from '../parse/layout/find-tables.js';
import { listInputs } from '../parse/inputs.js';
import { inspectTables } from './inspect.js';
import { ForeignFileError } from '../parse/layout/match-source.js';
import type { IntakeContext } from '../parse/table.js';
import type { ReadSettings } from '../parse/types.js';
import { sourceLocation } from '../parse/wording.js';
import { HeadraceError, UsageError } from '../platform/support/errors.js';
import { literal } from '../platform/support/sql.js';
import { groupLayouts } from './group-layouts.js';
import { requireHeader, setAsideSecondHeader } from './header-doubts.js';
import { inferenceWarnings, tableWarnings } from './inference-warnings.js';
import { columnNamed, proposeModel } from './propose-model.js';
import { proposeMart, proposeSource, sqlKeywords, type Proposal, type ProposedSource } from './propose.js';
import { areSheetsApart } from './sheets-apart.js';
import { Template } from './template.js';

export interface InitRequest {
  name: string;
  /** Files, folders or URLs. Each layout among them becomes a source. */
  from: string | string[];
  /** The folder to create. */
  folder: string;
  predict?: string;
  read?: ReadSettings;
}

interface Proposed {
  proposal: Proposal;
  /** Choices that the user should look at. */
  warnings: string[];
}

export function requireFree({ name, folder }: Pick<InitRequest, 'name' | 'folder'>): void {
  if (!NAME_PATTERN.test(name)) throw new UsageError(`The name of a pipeline ${NAME_RULE}.`);
  if (RESERVED_SCHEMA.test(name)) throw new UsageError(`The name ${name} is reserved. Choose another.`);
  if (existsSync(folder)) throw new HeadraceError(`${folder} exists already. Remove it, or choose another name.`);
  if (pipelineFolders().has(name))
    throw new UsageError(`Headrace ships a pipeline named ${name}. Choose another name.`);
}

async function whyUnused(session: Session, { file, files, misshapen }: FoundRows): Promise<string> {
  if (files.rows > 0) return `${file} has one column only.`;
  const [first] = misshapen
    ? await session.all<{ line: number; reason: string }>(
        `select line, reason from (${misshapen}) order by line limit 1`,
      )
    : [];
  return first
    ? `${file} has no row that fits its header. ${sourceLocation(file, first.line)}: ${first.reason}`
    : `${file} has no rows under a header, so its columns cannot be typed.`;
}

/** The tables that have rows. Beside a real table, a sheet or file of one column is taken for notes. */
async function tablesIn(inputs: string[], context: IntakeContext): Promise<{ tables: FoundRows[]; skipped: string[] }> {
  const [found, skipped]: [FoundRows[], string[]] = [[], []];
  for (const input of inputs) {
    try {
      const some = await findTables(input, context);
      found.push(...some.tables);
      skipped.push(...some.skipped);
    } catch (error) {
      if (!(error instanceof ForeignFileError) || inputs.length === 1) throw error;
      skipped.push(error.message);
    }
  }
  const filled = found.filter(({ files }) => files.rows > 0);
  const wide = filled.filter(({ headers }) => headers.length > 1);
  const tables = wide.length > 0 ? wide : filled;
  const unused = found.filter((table) => !tables.includes(table));
  for (const table of unused) skipped.push(await whyUnused(context.session, table));
  if (tables.length === 0) throw new HeadraceError(`${skipped.at(-1)} Give a file with a header and some rows.`);
  return { tables, skipped: skipped.map((message) => `Skipped: ${message}`) };
}

async function proposeSources(
  name: string,
  tables: FoundRows[],
  isOneInput: boolean,
  context: IntakeContext,
  apart: FoundRows[] = [],
): Promise<ProposedSource[]> {
  const sources: ProposedSource[] = [];
  for (const { source, tables: alike, sheet = context.settings.sheet } of groupLayouts(
    name,
    tables,
    isOneInput,
    apart,
  )) {
    const inspection = await inspectTables(alike, { ...context, settings: { ...context.settings, sheet } });
    const proposed = await proposeSource(context.session, source, alike, inspection);
    if (!sheet && (await areSheetsApart(context.session, inspection, proposed.key)))
      return proposeSources(name, tables, isOneInput, context, [...apart, ...alike.filter((table) => table.sheet)]);
    sources.push(proposed);
  }
  return sources;
}

async function propose({ name, predict }: InitRequest, inputs: string[], context: IntakeContext): Promise<Proposed> {
  const { session } = context;
  const { tables, skipped: warnings } = await tablesIn(inputs, context);
  for (const table of tables) {
    requireHeader(table);
    warnings.push(...(await tableWarnings(session, table)), ...(await setAsideSecondHeader(session, table)));
  }
  const sources = await proposeSources(name, tables, inputs.length === 1, context);
  for (const source of sources) warnings.push(...(await inferenceWarnings(session, source.relations[0]!, source)));
  const main = (predict !== undefined && sources.find(({ columns }) => columnNamed(predict, columns))) || sources[0]!;
  const proposal = {
    name,
    sources: [main, ...sources.filter((source) => source !== main)],
    ...proposeMart(main),
    model: predict === undefined ? undefined : proposeModel(predict, main),
    keywords: await sqlKeywords(session),
  };
  return { proposal, warnings };
}

async function proposeFor(request: InitRequest): Promise<Proposed> {
  const from = [request.from].flat();
  const inputs = await listInputs(from);
  if (inputs.length === 0) throw new HeadraceError(`${from.join(', ')} holds no files with data.`);
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-init-'));
  try {
    return await withMemorySession(async (session) => {
      await session.run(`set temp_directory = ${literal(join(scratch, 'spill'))}`);
      return propose(request, inputs, {
        session,
        scratch,
        settings: request.read ?? {},
        sources: [],
        isInferring: true,
      });
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Writes a working pipeline for some files. Nothing is written unless they could be read. */
export async function initPipeline(request: InitRequest): Promise<Proposed & { template: Template }> {
  requireFree(request);
  const { proposal, warnings } = await proposeFor(request);
  const template = new Template(proposal);
  await mkdir(request.folder, { recursive: true });
  for (const [file, text] of Object.entries(template.files()))
    await writeFile(join(request.folder, file), text, { flag: 'wx' });
  return { proposal, warnings, template };
}
