import { isS3 } from '../../engine/platform/storage/storage.js';
import { ensureRole, READER } from '../../engine/publish/bi-role.js';
import { note, print, printJson } from '../output/terminal.js';
import { withStore } from '../stack/use.js';

/** They say where the bucket is. No credential is among them. */
const S3_SETTINGS = ['AWS_REGION', 'AWS_ENDPOINT_URL', 'AWS_ENDPOINT_URL_S3'];

/** The folders whose names begin with a dot hold uploads, staged files and sealed URLs. */
function readOnlyPolicy(lake: string): object {
  const [bucket, ...folders] = lake.slice('s3://'.length).split('/');
  const prefix = folders.map((folder) => `${folder}/`).join('');
  const arn = `arn:aws:s3:::${bucket}`;
  return {
    Version: '2012-10-17',
    Statement: [
      { Effect: 'Allow', Action: 's3:GetObject', Resource: `${arn}/${prefix}*` },
      { Effect: 'Deny', Action: 's3:GetObject', Resource: `${arn}/${prefix}.*` },
      {
        Effect: 'Allow',
        Action: 's3:ListBucket',
        Resource: arn,
        Condition: { StringLike: { 's3:prefix': `${prefix}*` } },
      },
    ],
  };
}

/** Docker and CI systems take quotes as part of the value, so there are none unless a shell needs them. */
const shellValue = (text: string): string =>
  /^[\w@%+=:,./?-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

export async function access({ json }: { json?: boolean }): Promise<void> {
  const { url, lake } = await withStore(async (store) => {
    // The first session creates the catalog, which a reader could not.
    await store.lake.withSession(undefined, () => Promise.resolve());
    return { url: await ensureRole(store, READER, process.env.HEADRACE_READER_PASSWORD), lake: store.settings.lake };
  });
  const policy = isS3(lake) ? readOnlyPolicy(lake) : undefined;
  const settings: Record<string, string> = { HEADRACE_READ_ONLY: 'true', DATABASE_URL: url, HEADRACE_LAKE: lake };
  for (const name of policy ? S3_SETTINGS : []) if (process.env[name]) settings[name] = process.env[name];
  if (json) return printJson({ settings, policy });

  for (const [name, value] of Object.entries(settings)) print(`${name}=${shellValue(value)}`);
  note(
    policy
      ? `The reader needs AWS credentials of their own, with this policy and no other on the bucket:\n${JSON.stringify(policy, null, 2)}`
      : `Only file permissions protect the lake's files. Let the reader's user read ${lake} but not write it, or mount it read-only.`,
  );
  if (!process.env.DATABASE_URL)
    note('The embedded Postgres answers only on this machine, and while "headrace up" is running.');
}
