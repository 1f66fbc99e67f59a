// The thread that encodes row groups.
import { serveTasks } from '../../threads/pool.js';
import { encodeRowGroup, type EncodedRowGroup } from './row-group.js';

serveTasks({ encodeRowGroup }, ({ bytes }: EncodedRowGroup) => [bytes.buffer]);
