import { useState, type ReactNode } from 'react';
import type { Field } from '../client/types.js';
import { formatValue } from '../charts/format.js';

/** A stored number with more significant digits is shortened, and marked so. */
const MAX_DIGITS = 12;
const UNSEEN_SPACE = /^\s|\s$|\s\s|\p{Cc}/u;

interface CellProps {
  field: Field;
  value: unknown;
  /** Longer text is cut short. @default 48 */
  letters?: number;
  /** Keeps the rows that have this very value. */
  onFilter?: (value: string) => void;
}

function textsOf(field: Field, value: unknown): { shown: string; exact: string } {
  const shown = formatValue(field, value);
  if (typeof value === 'number') {
    const isShortened =
      field.format === 'plain' && !Number.isInteger(value) && +value.toPrecision(MAX_DIGITS) !== value;
    return {
      shown: isShortened ? `≈${+(Math.abs(value) < 1e5 ? value.toPrecision(7) : value.toFixed(2))}` : shown,
      exact: String(value),
    };
  }
  if (typeof value !== 'string') return { shown, exact: shown };
  // A number that has too many digits for JavaScript comes as text.
  if (field.type === 'number' && field.format !== 'plain' && Number.isFinite(+value))
    return { shown: formatValue(field, +value), exact: value };
  return { shown, exact: UNSEEN_SPACE.test(value) ? JSON.stringify(value) : shown };
}

/** A value. If it is rounded, renamed or cut short, it is a button that shows it as it is stored. */
export function Cell({ field, value, letters = 48, onFilter }: CellProps): ReactNode {
  // By value, since the next page puts another in the same place.
  const [opened, setOpened] = useState<unknown>();
  const { shown, exact } = textsOf(field, value);
  const isWhole = shown === exact || (typeof value === 'number' && shown.replaceAll(',', '') === exact);
  if (isWhole && shown.length <= letters) return shown;
  const isOpen = opened === value;
  return (
    <>
      <button
        className="cell"
        style={isOpen ? undefined : { maxWidth: `${letters}ch` }}
        title={exact}
        aria-expanded={isOpen}
        onClick={() => setOpened(isOpen ? undefined : value)}
      >
        {isOpen ? exact : shown}
      </button>
      {isOpen && onFilter && typeof value !== 'object' && (
        <button className="inline" onClick={() => onFilter(String(value))}>
          Filter
        </button>
      )}
    </>
  );
}
