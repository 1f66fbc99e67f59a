import { useId, type ReactNode } from 'react';

interface CardProps {
  title: ReactNode;
  description?: ReactNode;
  actions?: ReactNode;
  width?: string;
  children: ReactNode;
}

export function Card({ title, description, actions, width = 'full', children }: CardProps): ReactNode {
  const id = useId();
  return (
    <section className={`card ${width}`} aria-labelledby={id}>
      <header>
        <div>
          <h2 id={id}>{title}</h2>
          {description && <p className="faint">{description}</p>}
        </div>
        {actions && <div className="actions">{actions}</div>}
      </header>
      {children}
    </section>
  );
}

/** Labelled values side by side. */
export function Facts({ facts, large }: { facts: [string, ReactNode][]; large?: boolean }): ReactNode {
  return (
    <dl className={large ? 'facts large' : 'facts'}>
      {facts.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
