import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';

export function Notice({ tone, children }: { tone: 'error' | 'warning'; children: ReactNode }): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === 'error' ? 'alert' : 'note'}>
      {children}
    </div>
  );
}

export function Failure({ error }: { error: Error | null }): ReactNode {
  return error && <Notice tone="error">{error.message}</Notice>;
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** A query's data once it has come, and until then why it has not. Older data stays while a refresh fails. */
export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  return (
    <>
      {query.error && (
        <Notice tone="error">
          {query.error.message} <button onClick={() => void query.refetch()}>Try again</button>
        </Notice>
      )}
      {query.data !== undefined && children(query.data)}
      {query.isPending && (
        <div className="loading" role="status">
          Loading…
        </div>
      )}
    </>
  );
}

/** A state in a word, with a mark whose shape as well as its colour tells it. */
export function Status({ status, children }: { status: string; children?: ReactNode }): ReactNode {
  return (
    <span className="status">
      <span aria-hidden className={`mark ${status}`} />
      {children ?? status}
    </span>
  );
}

export function SampleBadge(): ReactNode {
  return <span className="badge warning">Generated sample data</span>;
}
