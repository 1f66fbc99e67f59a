import { open, stat } from 'node:fs/promises';
import { listInputs, MissingInputError } from '../../parse/inputs.js';

/** A file in one state. */
export interface Sighting {
  path: string;
  stamp: string;
  bytes: number;
}

const TAIL_BYTES = 8192;
const DOUBT_FACTOR = 10;

/** Whether a text ends in a line that has fewer separators than the one before. Many whole files lack the last line end. */
async function endsMidRow({ path, bytes }: Sighting): Promise<boolean> {
  const length = Math.min(bytes, TAIL_BYTES);
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(length), 0, length, bytes - length).finally(() => file.close());
  const [before = '', last = ''] = buffer
    .toString('latin1')
    .split(/\r\n?|\n/)
    .slice(-2);
  const separators = (line: string): number => line.replace(/"[^"]*"/g, '').split(/[,;\t|]/).length;
  return !buffer.includes(0) && last.trim() !== '' && separators(last) < separators(before);
}

/** Tells which files of a folder are new or changed, and have come to rest. It polls, as a network share sends no events. */
export class FolderWatch {
  private unsettled = new Map<string, { stamp: string; since: number; wasGrowing: boolean }>();

  constructor(
    private readonly folder: string,
    private readonly quietMs: number,
    /** For each path, the stamp that has been dealt with. */
    private readonly handled: Map<string, string>,
  ) {}

  /** The files to take now, by name. Each state of a file is given once. */
  async look(): Promise<Sighting[]> {
    const paths = await listInputs([this.folder]).catch((error: unknown) => {
      // A file that is renamed while the folder is listed.
      if (error instanceof MissingInputError && !error.message.includes(`${this.folder}. `)) return undefined;
      throw error;
    });
    if (!paths) return [];
    const ready: Sighting[] = [];
    const unsettled: typeof this.unsettled = new Map();
    for (const path of paths) {
      const found = await stat(path).catch(() => undefined);
      // A copy often starts as an empty file. The change time also shows a copy that puts the old modified time back.
      if (!found?.size) continue;
      const sighting = { path, stamp: `${found.size}:${found.mtimeMs}:${found.ctimeMs}`, bytes: found.size };
      if (this.handled.get(path) === sighting.stamp) continue;

      const earlier = this.unsettled.get(path);
      const { stamp } = sighting;
      const state =
        earlier?.stamp === stamp ? earlier : { stamp, since: Date.now(), wasGrowing: earlier !== undefined };
      if (await this.isAtRest(sighting, Date.now() - state.since, state.wasGrowing)) ready.push(sighting);
      else unsettled.set(path, state);
    }
    this.unsettled = unsettled;
    for (const { path, stamp } of ready) this.handled.set(path, stamp);
    return ready;
  }

  private async isAtRest(sighting: Sighting, quietMs: number, wasGrowing: boolean): Promise<boolean> {
    if (quietMs >= this.quietMs * DOUBT_FACTOR) return true;
    return quietMs >= this.quietMs && !wasGrowing && !(await endsMidRow(sighting).catch(() => true));
  }
}
