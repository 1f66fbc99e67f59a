// The thread that encodes row groups, or converts a workbook.
import { Tinypool } from 'tinypool';
import { convertWorkbook } from './formats/convert-workbook.js';
import { encodeRowGroup } from './parquet/row-group.js';

export default {
  convertWorkbook,
  encodeRowGroup(job: Parameters<typeof encodeRowGroup>[0]): unknown {
    const group = encodeRowGroup(job);
    // The bytes move to the main thread instead of being copied.
    return Tinypool.move({ [Tinypool.transferableSymbol]: group.bytes.buffer, [Tinypool.valueSymbol]: group } as never);
  },
};
