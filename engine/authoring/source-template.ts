import { namesOf } from '../definition/lookup.js';
import { defaultMissingWords } from '../definition/source.js';
import type { InspectedColumn } from './inspect.js';
import { lines, list, property, quoted } from './code-text.js';
import type { ProposedSource } from './propose.js';

function columnText(column: InspectedColumn, { key }: ProposedSource): string {
  const { name, type, aliases, scale, missing, epoch, flagOf, nulls, role } = column;
  // A label may be blank in the next file, as a province is for a whole country.
  const isRequired =
    key.columns.includes(column) && nulls === 0 && (key.ground === 'an identifier' || role === 'period');
  const settings = [
    scale !== undefined && `scale: ${scale}`,
    isRequired && 'required: true',
    aliases.length > 0 && `aliases: ${list(aliases)}`,
    missing.join() !== defaultMissingWords(type).join() && `missing: ${list(missing)}`,
    epoch && `epoch: '${epoch}'`,
    flagOf && `flagOf: ${quoted(flagOf)}`,
  ].filter(Boolean);
  return `${property(name)}: ${settings.length > 0 ? `{ type: '${type}', ${settings.join(', ')} }` : `'${type}'`},`;
}

function keyLines({ key, isSnapshot }: ProposedSource): string[] {
  if (isSnapshot)
    return ['// No labels identify a row, so each file replaces all that came before.', "mode: 'snapshot',"];
  const fullExports =
    "// If each file is a full export, add mode: 'snapshot', so that rows which it lacks are deleted.";
  if (key.columns.length === 0) {
    return [
      '// No key: a row is known by its values, so equal rows all count and files that overlap double nothing.',
      fullExports,
    ];
  }
  return [
    "// Make sure that this always identifies a row: a later file's row replaces the one with its key.",
    `key: ${list(namesOf(key.columns))},`,
    fullExports,
  ];
}

/** One source as `pipeline.ts` declares it. */
export function sourceText(source: ProposedSource): string {
  const { name, columns, dateOrder, unpivot } = source;
  const read = Object.entries(source.read).flatMap(([option, value]) =>
    value === undefined ? [] : [`${option}: ${typeof value === 'string' ? quoted(value) : String(value)}`],
  );
  return `    ${name}: {
      // A row goes to quarantine if it lacks a required value, or has one that its column cannot hold exactly.
      columns: {
${lines(
  8,
  columns.map((column) => columnText(column, source)),
)}
      },
${lines(6, [
  unpivot && '// Each column whose header is a period becomes rows, including those that later files add.',
  unpivot && `unpivot: { period: ${quoted(unpivot.period)}, value: ${quoted(unpivot.value)} },`,
  ...keyLines(source),
  dateOrder && `dateOrder: '${dateOrder}',`,
  read.length > 0 && `read: { ${read.join(', ')} },`,
])}
    },`;
}
