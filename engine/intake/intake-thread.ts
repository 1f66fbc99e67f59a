// The thread that encodes row groups, or converts a workbook.
import { serveTasks } from '../threads/pool.js';
import { convertWorkbook } from './convert-workbook.js';
import { encodeRowGroup, type EncodedRowGroup } from './parquet/row-group.js';

serveTasks({ encodeRowGroup, convertWorkbook }, ({ bytes }: Partial<EncodedRowGroup>) => (bytes ? [bytes.buffer] : []));
