// The thread that encodes row groups, hashes a file, or converts a workbook.
import { serveTasks } from '../threads/pool.js';
import { convertWorkbook } from './convert-workbook.js';
import { digestFile } from './digests.js';
import { encodeRowGroup, type EncodedRowGroup } from './parquet/row-group.js';

serveTasks({ encodeRowGroup, digestFile, convertWorkbook }, ({ bytes }: Partial<EncodedRowGroup>) =>
  bytes ? [bytes.buffer] : [],
);
