import type { Session } from '../duckdb/session.js';
import { UsageError } from '../support/errors.js';
import { literal } from '../support/sql.js';

export interface S3Access {
  credentials: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  region: string;
  /** For a server other than Amazon's. */
  endpoint?: string;
}

/** Keys must be given explicitly, so that DuckDB and the S3 client cannot each find different credentials. */
export function s3Access(purpose = 'A lake on S3', environment = process.env): S3Access {
  const {
    AWS_ACCESS_KEY_ID,
    AWS_SECRET_ACCESS_KEY,
    AWS_SESSION_TOKEN,
    AWS_REGION,
    AWS_ENDPOINT_URL,
    AWS_ENDPOINT_URL_S3,
  } = environment;
  if (!AWS_ACCESS_KEY_ID || !AWS_SECRET_ACCESS_KEY) {
    throw new UsageError(
      `${purpose} needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and AWS_ENDPOINT_URL unless the server is Amazon's.`,
    );
  }
  const endpoint = AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL || undefined;
  if (endpoint && !/^https?:\/\/[^/]/.test(endpoint))
    throw new UsageError(`AWS_ENDPOINT_URL is "${endpoint}". Give an address such as http://localhost:9000.`);
  const credentials = {
    accessKeyId: AWS_ACCESS_KEY_ID,
    secretAccessKey: AWS_SECRET_ACCESS_KEY,
    sessionToken: AWS_SESSION_TOKEN || undefined,
  };
  return { credentials, region: AWS_REGION || 'us-east-1', endpoint };
}

export async function letDuckDbReachS3(session: Session, root: string): Promise<void> {
  const { credentials, region, endpoint } = s3Access();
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
  await session.load('httpfs');
  await session.run(`create temporary secret lake (type s3, ${given.join(', ')})`);
}
