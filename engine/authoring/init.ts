import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipelineFolders } from '../definition/discover.js';
import { NAME_PATTERN, NAME_RULE, RESERVED_SCHEMA } from '../definition/options.js';
import { withMemorySession } from '../duckdb/session.js';
import { listInputs } from '../intake/inputs.js';
import { inspectFile } from '../intake/inspect.js';
import type { ReadSettings } from '../intake/types.js';
import { HeadraceError, UsageError } from '../support/errors.js';
import { literal } from '../support/sql.js';
import { inferenceWarnings } from './inference-warnings.js';
import { propose, type Proposal } from './propose.js';
import { Template } from './template.js';

export interface InitRequest {
  name: string;
  /** A file, a URL, or a folder whose first file is read. */
  from: string;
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

function requireFree({ name, folder }: InitRequest): void {
  if (!NAME_PATTERN.test(name)) throw new UsageError(`The name of a pipeline ${NAME_RULE}.`);
  if (RESERVED_SCHEMA.test(name)) throw new UsageError(`The name ${name} is reserved. Choose another.`);
  if (existsSync(folder)) throw new HeadraceError(`${folder} exists already. Remove it, or choose another name.`);
  if (pipelineFolders().has(name))
    throw new UsageError(`Headrace ships a pipeline named ${name}. Choose another name.`);
}

async function proposeFor({ name, from, predict, read = {} }: InitRequest): Promise<Proposed> {
  const [file] = await listInputs([from]);
  if (!file) throw new HeadraceError(`${from} holds no files with data.`);
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-init-'));
  try {
    return await withMemorySession(async (session) => {
      await session.run(`set temp_directory = ${literal(join(scratch, 'spill'))}`);
      const inspection = await inspectFile(session, file, { scratch, settings: read });
      const proposal = await propose(session, inspection, { name, file, predict });
      return { proposal, warnings: await inferenceWarnings(session, inspection, proposal) };
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Writes a working pipeline for a file. Nothing is written unless the file could be read. */
export async function initPipeline(request: InitRequest): Promise<Proposed & { template: Template }> {
  requireFree(request);
  const { proposal, warnings } = await proposeFor(request);
  const template = new Template(proposal);
  await mkdir(request.folder, { recursive: true });
  for (const [file, text] of Object.entries(template.files()))
    await writeFile(join(request.folder, file), text, { flag: 'wx' });
  return { proposal, warnings, template };
}
