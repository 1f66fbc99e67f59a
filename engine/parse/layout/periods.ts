export type Grain = 'year' | 'quarter' | 'month' | 'day';

/** A header that names a period, such as 2023, "Sales Q1 2024" or 1/22/20. */
export interface PeriodHeader {
  /** As the header writes it, which a date column can read. A year is its four digits. */
  period: string;
  grain: Grain;
  /** The rest of the header, if any. */
  measure: string;
}

const YEAR = '(?:1[6-9]|2[01])\\d\\d';
const MONTH = '(?:0?[1-9]|1[0-2])';
const MONTH_NAME =
  '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?';

/** The finer come first, since each holds a year. */
const FORMS: [Grain, string][] = [
  ['day', `${YEAR}[-/.]${MONTH}[-/.]\\d\\d?|\\d\\d?[-/.]\\d\\d?[-/.](?:${YEAR}|\\d\\d)|${YEAR}年${MONTH}月\\d\\d?日`],
  ['day', `\\d\\d?[- ]${MONTH_NAME}[- ](?:${YEAR}|\\d\\d)|${MONTH_NAME} \\d\\d?, ${YEAR}|${YEAR}[01]\\d[0-3]\\d`],
  ['quarter', `${YEAR}[-_ ]?q[1-4]|q[1-4][-_/ ]?${YEAR}`],
  ['month', `${YEAR}(?:[-/]|[- ]?m)${MONTH}|${MONTH}/${YEAR}|${YEAR}年${MONTH}月`],
  ['month', `${MONTH_NAME}[-_ ]${YEAR}|${MONTH_NAME}-\\d\\d|${YEAR}[-_ ]${MONTH_NAME}`],
  ['year', YEAR],
];
const PATTERNS = FORMS.map(([grain, form]) => ({
  grain,
  // R and the FAO put an X or a Y before a year.
  pattern: new RegExp(`^(?:(.*?)[\\s_:(-]+|[xy])?(${form})(?:年度?|\\)?(?:[\\s_:-]+(.*))?)$`, 'is'),
}));

export function periodOf(header: string): PeriodHeader | undefined {
  if (header.length > 200 || !/\d\d/.test(header)) return undefined;
  // The World Bank writes "1960 [YR1960]".
  const text = header.replace(/\s*\[YR\d{4}\]$/, '').trim();
  for (const { grain, pattern } of PATTERNS) {
    const [, before = '', period, after = ''] = pattern.exec(text) ?? [];
    if (period === undefined) continue;
    const measure = `${before} ${after}`.trim();
    // A range such as 2010-2015 or 2019-20 is no period of ours.
    const isRange = measure !== '' && (!/\p{L}/u.test(measure) || /\d{4}/.test(measure));
    return isRange ? undefined : { period, grain, measure };
  }
  return undefined;
}
