import type * as Providers from '@aws-sdk/credential-providers';
import { messageOf, UsageError } from '../support/errors.js';
import { maskFromNowOn } from '../support/urls.js';

export interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  /** Absent for keys from the environment, which are never renewed. */
  expiration?: Date;
}

export type CredentialsProvider = () => Promise<AwsCredentials>;

/** The SDK's default chain is not used: it would try files and network addresses that no setting has asked for. */
const SOURCES = new Map<string, (providers: typeof Providers) => CredentialsProvider>([
  ['profile', ({ fromIni }) => fromIni({ ignoreCache: true })],
  ['web-identity', ({ fromTokenFile }) => fromTokenFile()],
  ['container', ({ fromHttp }) => fromHttp({})],
  ['instance', ({ fromInstanceMetadata }) => fromInstanceMetadata()],
]);

/** Keys in a profile have no expiry, but another program may replace them. */
const PROFILE_LIFETIME_MS = 10 * 60_000;

const fetched = new Map<string, { credentials: Promise<AwsCredentials>; renewAt: number }>();

async function fetchFrom(source: string): Promise<Required<Pick<AwsCredentials, 'expiration'>> & AwsCredentials> {
  const provide = SOURCES.get(source)!(await import('@aws-sdk/credential-providers'));
  const credentials = await provide();
  for (const value of [credentials.secretAccessKey, credentials.sessionToken]) if (value) maskFromNowOn(value);
  return { ...credentials, expiration: credentials.expiration ?? new Date(Date.now() + PROFILE_LIFETIME_MS) };
}

/** Fetches anew once half of the credentials' lifetime has passed, so that work which has begun can finish on them. */
function currentFrom(source: string): Promise<AwsCredentials> {
  const known = fetched.get(source);
  if (known && Date.now() < known.renewAt) return known.credentials;
  const credentials = fetchFrom(source).then(
    (fresh) => {
      fetched.set(source, { credentials, renewAt: (Date.now() + fresh.expiration.getTime()) / 2 });
      return fresh;
    },
    (error: unknown) => {
      fetched.delete(source);
      // A plain error, so that a step is tried again: the credentials' server may only be down for a moment.
      throw new Error(`HEADRACE_AWS_CREDENTIALS is "${source}", which gave no credentials: ${messageOf(error)}`, {
        cause: error,
      });
    },
  );
  fetched.set(source, { credentials, renewAt: Infinity });
  return credentials;
}

/** The credentials that the settings ask for. `purpose` starts the error message if there are none. */
export function awsCredentials(purpose: string, environment: NodeJS.ProcessEnv): CredentialsProvider {
  const { HEADRACE_AWS_CREDENTIALS: source, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = environment;
  const choices = [...SOURCES.keys()].join(', ');
  if (source) {
    if (!SOURCES.has(source)) throw new UsageError(`HEADRACE_AWS_CREDENTIALS is "${source}". Give one of: ${choices}.`);
    return () => currentFrom(source);
  }
  if (!AWS_ACCESS_KEY_ID || !AWS_SECRET_ACCESS_KEY) {
    throw new UsageError(
      `${purpose} needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or HEADRACE_AWS_CREDENTIALS set to one of: ${choices}. Set AWS_ENDPOINT_URL unless the server is Amazon's.`,
    );
  }
  const keys = {
    accessKeyId: AWS_ACCESS_KEY_ID,
    secretAccessKey: AWS_SECRET_ACCESS_KEY,
    sessionToken: AWS_SESSION_TOKEN || undefined,
  };
  return () => Promise.resolve(keys);
}
