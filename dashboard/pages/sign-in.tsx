import type { ReactNode } from 'react';
import { useAction } from '../client/action.js';
import { answer, api, type ApiError } from '../client/api.js';
import { queries, useSession } from '../client/live.js';
import { useTitle } from '../parts/address.js';
import { Failure } from '../parts/states.js';

export function SignIn(): ReactNode {
  useTitle('Sign in');
  const signIn = useAction(
    (token: string) =>
      answer(api.POST('/api/session', { headers: { Authorization: `Bearer ${token}` } })).catch((error: ApiError) => {
        throw error.status === 401 ? new Error('That is not one of the tokens of this Headrace.') : error;
      }),
    { onSuccess: (session) => queries.setQueryData(['session'], session) },
  );
  return (
    <main className="sign-in">
      <form
        className="card"
        onSubmit={(event) => {
          event.preventDefault();
          signIn.start(String(new FormData(event.currentTarget).get('token')).trim());
        }}
      >
        <h1 className="brand">Headrace</h1>
        <label>
          Token
          <input name="token" type="password" required pattern="\s*[!-~]+\s*" autoComplete="current-password" />
        </label>
        <p className="faint">The value of HEADRACE_TOKEN or HEADRACE_READ_TOKEN on the server.</p>
        <Failure error={signIn.error} />
        <button className="primary" disabled={signIn.isPending}>
          Sign in
        </button>
      </form>
    </main>
  );
}

export function SignOut(): ReactNode {
  const signOut = useAction(() => answer(api.DELETE('/api/session')), { onSuccess: () => location.reload() });
  return (
    useSession().data?.needsToken && (
      <>
        <button className="quiet" disabled={signOut.isPending} onClick={() => signOut.start()}>
          Sign out
        </button>
        <Failure error={signOut.error} />
      </>
    )
  );
}
