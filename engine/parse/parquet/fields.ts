import type { Workspace } from '../../platform/kernels/workspace.js';

/** Records of strict CSV. The arrays are shared with threads, and may be longer than what they hold. */
export interface Records {
  text: Uint8Array;
  bytes: number;
  rows: number;
  /** Where each starts and ends in `text`. */
  spans: Uint32Array;
  /** The line of each, ascending. */
  lines: Float64Array;
}

export interface Delimited {
  records: Records;
  separator: string;
  /** The number of fields in each record. */
  width: number;
}

/** Gives the values of one field. An empty value is null, quoted or not. */
export type Fields = (field: number) => {
  /** Where each value that is not null starts and ends in the workspace's memory. */
  values: Uint32Array;
  count: number;
  /** A bit for each row, which is set if it has a value. Undefined if all have. */
  presence?: Uint8Array;
};

export function splitFields(workspace: Workspace, { records, separator, width }: Delimited): Fields {
  const { rows, bytes } = records;
  const presenceBytes = Math.ceil(rows / 8);
  const texts = workspace.take<Uint8Array>(Uint8Array, bytes);
  const values = workspace.take<Uint32Array>(Uint32Array, 2 * rows * width);
  const counts = workspace.take<Uint32Array>(Uint32Array, width).fill(0);
  const presence = workspace.take<Uint8Array>(Uint8Array, presenceBytes * width);
  workspace.during(() => {
    const text = workspace.take<Uint8Array>(Uint8Array, bytes);
    const spans = workspace.take<Uint32Array>(Uint32Array, 2 * rows);
    text.set(records.text.subarray(0, bytes));
    for (let at = 0; at < spans.length; at++) spans[at] = text.byteOffset + records.spans[at]!;
    workspace.kernels.splitFields(
      spans.byteOffset,
      rows,
      width,
      separator.charCodeAt(0),
      texts.byteOffset,
      values.byteOffset,
      counts.byteOffset,
      presence.byteOffset,
      presenceBytes,
    );
  });
  return (field) => ({
    values: values.subarray(2 * rows * field),
    count: counts[field]!,
    presence: counts[field]! < rows ? presence.subarray(presenceBytes * field, presenceBytes * (field + 1)) : undefined,
  });
}
