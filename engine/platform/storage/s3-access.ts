import type { DuckDBInstance } from '@duckdb/node-api';
import { withSession } from '../duckdb/session.js';
import { UsageError } from '../support/errors.js';
import { literal } from '../support/sql.js';
import { awsCredentials, type AwsCredentials, type CredentialsProvider } from './aws-credentials.js';

export interface S3Access {
  credentials: CredentialsProvider;
  region: string;
  /** For a server other than Amazon's. */
  endpoint?: string;
}

const RENEWAL_CHECK_MS = 1000;
const PAUSE_AFTER_FAILURE_MS = 15_000;

/** DuckDB and the S3 client are both given this, so that they cannot each find different credentials. */
export function s3Access(purpose = 'A lake on S3', environment = process.env): S3Access {
  const { AWS_REGION, AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = environment;
  const credentials = awsCredentials(purpose, environment);
  const endpoint = AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL || undefined;
  if (endpoint && !/^https?:\/\/[^/]/.test(endpoint))
    throw new UsageError(`AWS_ENDPOINT_URL is "${endpoint}". Give an address such as http://localhost:9000.`);
  return { credentials, region: AWS_REGION || 'us-east-1', endpoint };
}

function secretSql({ region, endpoint }: S3Access, credentials: AwsCredentials, root: string): string {
  const url = endpoint === undefined ? undefined : new URL(endpoint);
  const options = {
    key_id: credentials.accessKeyId,
    secret: credentials.secretAccessKey,
    session_token: credentials.sessionToken,
    region,
    scope: root,
    ...(url && {
      endpoint: url.host + url.pathname.replace(/\/+$/, ''),
      url_style: 'path',
      use_ssl: url.protocol === 'https:',
    }),
  };
  const given = Object.entries(options).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name} ${literal(value)}`],
  );
  return `create or replace temporary secret lake (type s3, ${given.join(', ')})`;
}

/** Gives DuckDB the credentials for `root`, and renews those that expire until `closed` aborts. */
export async function letDuckDbReachS3(instance: DuckDBInstance, root: string, closed: AbortSignal): Promise<void> {
  const access = s3Access();
  let inUse: AwsCredentials | undefined;
  const update = async (): Promise<void> => {
    const credentials = await access.credentials();
    if (credentials === inUse || closed.aborted) return;
    await withSession(instance, undefined, async (session) => {
      await session.load('httpfs');
      await session.run(secretSql(access, credentials, root));
    });
    inUse = credentials;
  };
  const checkAfter = (ms: number): void => {
    if (closed.aborted || !inUse?.expiration) return;
    // After a failure the old credentials still hold for a while. Once they do not, the steps report it.
    const check = (): void =>
      void update().then(
        () => checkAfter(RENEWAL_CHECK_MS),
        () => checkAfter(PAUSE_AFTER_FAILURE_MS),
      );
    setTimeout(check, ms).unref();
  };
  await update();
  checkAfter(RENEWAL_CHECK_MS);
}
