import { json } from 'node:stream/consumers';
import * as z from 'zod';
import type { HttpOAuth } from '../../definition/connectors/http.js';
import type { Database } from '../../platform/postgres/database.js';
import { withLease } from '../../platform/postgres/lease.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { basicLogin, findingOf, passingFault, send } from '../../platform/support/http.js';
import { reveal, revealUrl } from '../../platform/support/secrets.js';
import { maskFromNowOn } from '../../platform/support/urls.js';
import { CredentialLock } from './credential-lock.js';
import { parseAddress } from './request.js';

/** A token is renewed after this share of its life, so that none expires on the way. */
const USABLE_LIFE = 0.9;

const grantedSchema = z.object({
  access_token: z.string().regex(/^[\x21-\x7e]+$/),
  refresh_token: z.string().nullish(),
  expires_in: z.coerce.number().catch(0),
});

interface Tokens {
  accessToken: string;
  /** Absent if the server gave no lifetime. The API's 401 then shows the end. */
  renewAt?: number;
  /** The latest, since many servers replace it at each use. */
  refreshToken?: string;
  /** The parameters that the access token was asked with, such as its scope. */
  params: string;
}

/**
 * Access tokens for one login. All sources and workers with that login share them through Postgres, and renew them in
 * turns: a refresh token that is used twice may be revoked.
 */
export class OAuthLogin {
  /** What the user holds, and stays the same while tokens come and go. */
  readonly identity: string;
  private readonly url: URL;
  private readonly lock: CredentialLock;
  private readonly params: Record<string, string>;
  private tokens: Tokens | undefined;

  constructor(
    private readonly options: HttpOAuth,
    private readonly context: { database: Database; signal: AbortSignal; timeoutSeconds: number },
  ) {
    const { tokenUrl, clientId, clientSecret, refreshToken, params = {} } = options;
    this.url = parseAddress(revealUrl(tokenUrl), 'tokenUrl');
    this.params = Object.fromEntries(Object.entries(params).map(([name, value]) => [name, reveal(value)]));
    const grant = refreshToken ? reveal(refreshToken) : [reveal(clientSecret!), this.params];
    this.identity = JSON.stringify([reveal(clientId), grant]);
    this.lock = new CredentialLock(this.identity, this.url.origin);
  }

  /** @param rejected a token that the API has turned down */
  async accessToken(rejected?: string): Promise<string> {
    const { database, signal } = this.context;
    const { lock } = this;
    const isUsable = (tokens: Tokens): boolean =>
      tokens.params === JSON.stringify(this.params) &&
      tokens.accessToken !== rejected &&
      Date.now() < (tokens.renewAt ?? Infinity);
    if (this.tokens && isUsable(this.tokens)) return this.tokens.accessToken;
    this.tokens = await withLease(database, `oauth ${lock.id}`, signal, async () => {
      const [row] = await database.query<{ locked: string }>('select locked from headrace.oauth_tokens where id = $1', [
        lock.id,
      ]);
      const stored = row && (JSON.parse(lock.unlock(row.locked)!) as Tokens);
      if (stored && isUsable(stored)) return stored;
      const tokens = await this.request(
        this.options.refreshToken && (stored?.refreshToken ?? reveal(this.options.refreshToken)),
      );
      await database.query(
        'insert into headrace.oauth_tokens values ($1, $2) on conflict (id) do update set locked = excluded.locked',
        [lock.id, lock.lock(JSON.stringify(tokens))],
      );
      return tokens;
    });
    maskFromNowOn(this.tokens.accessToken);
    return this.tokens.accessToken;
  }

  /** It cannot be cancelled, since the answer may hold the only copy of the next refresh token. */
  private request(refreshToken: string | undefined): Promise<Tokens> {
    const { url, params, options } = this;
    const [id, secret] = [reveal(options.clientId), reveal(options.clientSecret ?? '')];
    const isBasic = options.clientAuth === 'basic';
    if (refreshToken) maskFromNowOn(refreshToken);
    const form = new URLSearchParams({
      ...(refreshToken
        ? { grant_type: 'refresh_token', refresh_token: refreshToken }
        : { grant_type: 'client_credentials' }),
      ...(!isBasic && { client_id: id, ...(secret && { client_secret: secret }) }),
      ...params,
    });
    const headers = {
      accept: 'application/json',
      'content-type': 'application/x-www-form-urlencoded',
      ...(isBasic && { authorization: basicLogin(encodeURIComponent(id), encodeURIComponent(secret)) }),
    };
    const refusal = (finding: string): HeadraceError =>
      new HeadraceError(
        `the token server ${url.origin} ${finding}. Check tokenUrl, the client's id and secret, and clientAuth.` +
          (refreshToken ? ' If the refresh token has expired or was revoked, put a new one in its secret.' : ''),
      );
    const askedAt = Date.now();
    const { timeoutSeconds } = this.context;
    return send(url, { timeoutSeconds, headersFor: () => headers, body: String(form) }, async (answer, body) => {
      if (answer.status >= 300) {
        const finding = await findingOf(answer, body);
        throw passingFault(answer, `for tokens ${finding}`) ?? refusal(finding);
      }
      // The answer is never quoted, since it may hold tokens under other names.
      const { data } = grantedSchema.safeParse(await json(body).catch(() => undefined));
      if (!data) throw refusal('gave no access_token');
      return {
        accessToken: data.access_token,
        renewAt: data.expires_in > 0 ? askedAt + data.expires_in * 1000 * USABLE_LIFE : undefined,
        refreshToken: data.refresh_token || refreshToken,
        params: JSON.stringify(params),
      };
    });
  }
}
