import { HeadraceError } from '../support/errors.js';
import { literal } from '../support/sql.js';
import type { TextFile } from './decode.js';
import type { Document } from './documents.js';
import { checkColumnCount, MAX_COLUMNS, MAX_ROW_BYTES, rowTooLong } from './limits.js';
import { Spool } from './spool.js';
import { fieldName, type IntakeContext, type Table } from './table.js';

const IS_OBJECT = `case when json_valid(raw) then json_type(raw) = 'OBJECT' else false end`;

async function numberLines(document: Document, text: TextFile, scratch: string): Promise<Spool> {
  const spool = new Spool(scratch, '\t');
  let line = 0;
  for await (const block of text.blocks()) {
    for (const raw of block
      .toString()
      .replace(/(\r\n?|\n)$/, '')
      .split(/\r\n?|\n/)) {
      line++;
      if (Buffer.byteLength(raw) > MAX_ROW_BYTES) throw rowTooLong(document.name, line);
      if (raw.trim() !== '') spool.addFields(line, [raw.trim().replaceAll('\0', '\uFFFD')]);
    }
    await spool.flush();
  }
  return spool;
}

/** One JSON object per line. Its columns are all the keys that occur; nested values stay JSON text. */
export async function openJsonLines(document: Document, text: TextFile, context: IntakeContext): Promise<Table> {
  const { session } = context;
  const lines = `(${(await numberLines(document, text, context.scratch)).query('line', ['raw'])})`;
  const keys = await session.all<{ key: string }>(
    `select key from (
       select line, unnest(keys) as key, generate_subscripts(keys, 1) as position
       from (select min(line) as line, json_keys(raw) as keys from ${lines} where ${IS_OBJECT} group by all))
     group by key order by min([line, position]) limit ${MAX_COLUMNS + 1}`,
  );
  checkColumnCount(document.name, keys.length);
  if (keys.length === 0) {
    throw new HeadraceError(`${document.name} has no line that is a whole JSON object. Write one object per line.`);
  }

  const pointers = keys.map(({ key }) => literal(`/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`));
  const fields = keys.map((_, position) => `fields[${position + 1}] as ${fieldName(position)}`);
  return {
    headers: keys.map(({ key }) => key),
    separator: ',',
    async load(writePart) {
      await writePart(
        session,
        `select line as _line, ${fields.join(', ')}
         from (select line, json_extract_string(raw, [${pointers.join(', ')}]) as fields from ${lines} where ${IS_OBJECT})`,
      );
      const misshapen = `select line, 'Not a JSON object' as cause, raw,
          'The line is not one whole JSON object. It may have been cut short; fix it and send it again.' as reason
        from ${lines} where not ${IS_OBJECT}`;
      return { misshapen, warnings: text.warnings };
    },
  };
}
