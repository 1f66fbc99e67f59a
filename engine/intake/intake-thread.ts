// The thread that encodes row groups, or hashes a file.
import { serveTasks } from '../threads/pool.js';
import { digestFile } from './digests.js';
import { encodeRowGroup, type EncodedRowGroup } from './parquet/row-group.js';

serveTasks({ encodeRowGroup, digestFile }, ({ bytes }: Partial<EncodedRowGroup>) => (bytes ? [bytes.buffer] : []));
