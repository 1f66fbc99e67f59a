import { useEffect, useState, type ReactNode } from 'react';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;
const words = new Intl.RelativeTimeFormat('en', { numeric: 'always' });

export const formatCount = (count: number): string => count.toLocaleString('en-US');
export const formatRate = (rate: number): string => formatCount(rate < 10 ? +rate.toPrecision(2) : Math.round(rate));
export const formatMoment = (moment: string): string => new Date(moment).toLocaleString('sv-SE');

/** "3 inserted, 1 updated". */
export function formatChanges(changes: Record<string, number>): string {
  const counts = Object.entries(changes).flatMap(([what, count]) => (count > 0 ? `${formatCount(count)} ${what}` : []));
  return counts.join(', ') || 'nothing';
}

export function formatSeconds(seconds: number): string {
  const whole = Math.round(seconds);
  return whole < 60 ? `${seconds.toFixed(1)} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

/** "5 minutes ago" or "in 2 hours", kept current. */
export function Moment({ at }: { at: string }): ReactNode {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick((count) => count + 1), 20_000);
    return () => clearInterval(timer);
  }, []);
  const seconds = (Date.parse(at) - Date.now()) / 1000;
  const [unit, size] = UNITS.find(([, length]) => Math.abs(seconds) >= length) ?? [];
  const soon = seconds > 5 ? 'within a minute' : 'just now';
  return (
    <time dateTime={at} title={formatMoment(at)}>
      {unit ? words.format(Math.trunc(seconds / size), unit) : soon}
    </time>
  );
}
