/** The column that marks every generated row as such, so that the label survives renaming, splitting and re-saving. */
export const SAMPLE_COLUMN = 'headrace_sample';
export const SAMPLE_LABEL = 'generated';

export function isSampleBatch({ columns }: { columns: string[] }): boolean {
  return columns.includes(SAMPLE_COLUMN);
}
