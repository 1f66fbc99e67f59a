import { useState, type ReactNode } from 'react';

const SHOWN = 180;

/** A long text shows its beginning, and the rest when asked. */
export function Folded({ text }: { text: string }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const start = [...text.split('\n', 2).join('\n')].slice(0, SHOWN).join('');
  if (text.length - start.length < 20) return text;
  return (
    <>
      {isOpen ? text : `${start.trimEnd()}…`}{' '}
      <button className="inline" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        {isOpen ? 'Show less' : 'Show all'}
      </button>
    </>
  );
}
