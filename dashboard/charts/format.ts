import type { Field } from '../client/types.js';

const formats = new Map<string, Intl.NumberFormat>();

function formatNumber(value: number, options: Intl.NumberFormatOptions): string {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat('en-US', options));
  return formats.get(key)!.format(value);
}

/** With a set number of decimals, unless they would all be zeros: then with two significant digits. */
function formatRounded(value: number, options: Intl.NumberFormatOptions): string {
  const text = formatNumber(value === 0 ? 0 : value, options);
  return value === 0 || /[1-9]/.test(text) ? text : formatSmall(value, 2, options.style);
}

function formatSmall(value: number, digits: number, style?: Intl.NumberFormatOptions['style']): string {
  const notation = value !== 0 && Math.abs(value) < 1e-6 ? 'scientific' : 'standard';
  return formatNumber(value, { style, notation, maximumSignificantDigits: digits }).toLowerCase();
}

/** Control characters have no glyph, and would make an SVG file invalid. */
export const drawable = (text: string): string => text.replace(/[\p{Cc}\uFFFE\uFFFF]/gu, ' ');

export const titleOf = ({ label, unit }: Field): string => (unit ? `${label} (${unit})` : label);

export function formatValue(field: Field, value: unknown): string {
  if (value === null || value === undefined) return '–';
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  if (field.names && Object.hasOwn(field.names, text)) return field.names[text]!;
  if (field.type === 'timestamp') return text.replace('T', ' ');
  if (typeof value !== 'number') return drawable(text);
  // The last digits of a fraction are the noise of binary arithmetic.
  if (field.format === 'plain') return Number.isInteger(value) ? text : String(+value.toPrecision(13));
  const isShare = field.format === 'percent';
  const style = isShare ? 'percent' : 'decimal';
  const digits = field.decimals ?? (isShare ? 1 : undefined);
  if (digits !== undefined)
    return formatRounded(value, { style, minimumFractionDigits: digits, maximumFractionDigits: digits });
  if (Math.abs(value) < 1) return formatSmall(value, 3);
  return formatNumber(value, { maximumFractionDigits: Math.abs(value) < 1000 ? 2 : 0 });
}

/** For axes and legends, where room is short: 1.2M. */
export function formatShort(field: Field, value: number): string {
  if (field.format === 'percent') return formatRounded(value, { style: 'percent', maximumFractionDigits: 1 });
  if (field.format === 'plain' || field.names || Math.abs(value) < 10_000)
    return formatValue({ ...field, decimals: undefined }, value);
  return formatNumber(value, { notation: 'compact', maximumSignificantDigits: 3 });
}

export const numberOf = (value: unknown): number | null => (typeof value === 'number' ? value : null);
