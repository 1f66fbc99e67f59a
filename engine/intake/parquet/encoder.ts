// The thread that encodes row groups.
import { serveTasks } from '../../threads/pool.js';
import { buffersOf, encodeRowGroup, type EncodedRowGroup } from './row-group.js';

serveTasks({ encodeRowGroup }, ({ bytes, records }: EncodedRowGroup) => [bytes.buffer, ...buffersOf(records)]);
