import type { ReadContext } from '../../parse/table.js';
import type { BatchIdentity } from '../../parse/types.js';
import type { StepContext } from '../../lake/step-context.js';
import { asJson } from '../../platform/postgres/database.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import type { Extraction, Input, InputRequest } from '../connector.js';

/** Amazon's client takes a while to load, and most workers never need it. */
const objects = (): Promise<typeof import('./s3-objects.js')> => import('./s3-objects.js');

/** An input's reference is its object's address, then `#` and the ETag that it had when it was listed. */
export async function s3InputsAt(given: string): Promise<Input[]> {
  return (await (await objects()).listObjects(given)).map(({ address, etag }) => ({
    reference: `${address}#${etag}`,
    origin: address,
    isListed: address !== given,
  }));
}

/**
 * Reads objects, and remembers what each version of one held, so that it is not downloaded again. This only saves work:
 * the ledger still decides whether that content is skipped, as it does for a local file.
 */
export class S3Inputs {
  constructor(
    private readonly context: StepContext,
    private readonly request: InputRequest,
  ) {}

  /** An edit can send an object to another source, or make a skipped member of an archive fit one. */
  private versionOf(etag: string): string {
    const sources = this.context.plan.sources.map(({ name, match, mode, read, fingerprint }) => [
      name,
      match,
      mode,
      read,
      fingerprint,
    ]);
    return fingerprint([etag, sources, this.request.read?.source, this.request.read?.sheet]);
  }

  async recall({ reference, origin, isListed }: Input): Promise<BatchIdentity[] | undefined> {
    const { store, plan } = this.context;
    const etag = reference.slice(origin.length + 1);
    const [found] = await store.database.query<{ batches: BatchIdentity[] }>(
      'select batches from headrace.read_objects where pipeline = $1 and address = $2 and version = $3',
      [plan.name, origin, this.versionOf(etag + isListed)],
    );
    return etag ? found?.batches : undefined;
  }

  async *extract(
    { origin, isListed }: Input,
    { scratch, session }: ReadContext,
    read: (path: string) => AsyncIterable<Extraction>,
  ): AsyncGenerator<Extraction, void, void> {
    const { store, plan } = this.context;
    const { path, etag } = await (await objects()).fetchObject(origin, scratch, session.signal);
    const batches: BatchIdentity[] = [];
    for await (const found of read(path)) {
      batches.push({
        file: found.file,
        origin: found.origin,
        hash: found.hash,
        source: found.source.name,
        set: found.set,
      });
      yield found;
    }
    await store.database.query(
      `insert into headrace.read_objects values ($1, $2, $3, $4)
       on conflict (pipeline, address) do update set version = $3, batches = $4`,
      [plan.name, origin, this.versionOf(etag + isListed), asJson(batches)],
    );
  }
}
