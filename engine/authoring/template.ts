import { join } from 'node:path';
import { DEFINITION_FILE } from '../definition/discover.js';
import { namesOf } from '../definition/lookup.js';
import type { ColumnType } from '../definition/source.js';
import { PACKAGE_ROOT } from '../support/package-root.js';
import { identifier } from '../support/sql.js';
import { TESTS_FILE } from './load-tests.js';
import type { ProposedColumn } from './name-columns.js';
import { isIdentifier } from './propose-key.js';
import type { ProposedModel } from './propose-model.js';
import { isMoment, type Proposal } from './propose.js';

/** Two values of each type, for the test. The file's own values may be private, and stay out of the code. */
const EXAMPLES: Record<ColumnType, [string, string]> = {
  text: ["'a'", "'b'"],
  integer: ['1', '2'],
  number: ['1.5', '2.5'],
  boolean: ['true', 'false'],
  date: ["'2024-01-01'", "'2024-02-01'"],
  timestamp: ["'2024-01-01'", "'2024-02-01'"],
};

/** A TypeScript string. A header is the only text of the user's that reaches the code, and only through here. */
function quoted(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${escaped}'`;
}

const list = (names: string[]): string => `[${names.map(quoted).join(', ')}]`;
const lines = (indent: number, items: (string | false | undefined)[]): string =>
  items
    .filter(Boolean)
    .map((item) => `${' '.repeat(indent)}${item}`)
    .join('\n');

/** The text of each file that `headrace init` writes. */
export class Template {
  readonly silver: string;
  readonly mart: string;
  /** The mart's key. */
  readonly groupName: string;
  readonly predictions: string | undefined;

  constructor(private readonly proposal: Proposal) {
    const { name, group, model } = proposal;
    this.silver = `silver_${name}`.slice(0, 48);
    this.groupName = isMoment(group) ? `${group.name}_month` : group.name;
    this.mart = `dm_by_${this.groupName}`.slice(0, 48);
    this.predictions = model && `${model.label.name}_predictions`.slice(0, 48);
  }

  files(): Record<string, string> {
    const { model } = this.proposal;
    return {
      [DEFINITION_FILE]: this.definition(),
      [`${this.silver}.sql`]: this.silverQuery(),
      [`${this.mart}.sql`]: this.martQuery(),
      ...(model && { [`${this.predictions}.sql`]: this.predictionsQuery(model) }),
      [TESTS_FILE]: this.tests(),
      'tsconfig.json': this.editorSettings(),
    };
  }

  /** A name as SQL must have it. */
  private sql(name: string): string {
    return this.proposal.keywords.has(name) ? identifier(name) : name;
  }

  private column(column: ProposedColumn): string {
    const { key } = this.proposal;
    const settings = [
      !key.isWholeRow && key.columns.includes(column) && 'required: true',
      column.alias !== undefined && `aliases: ${list([column.alias])}`,
      column.padTo && `padTo: ${column.padTo}`,
      column.missing && `missing: ${list(column.missing)}`,
    ].filter(Boolean);
    const type = quoted(column.type);
    return `${column.name}: ${settings.length > 0 ? `{ type: ${type}, ${settings.join(', ')} }` : type},`;
  }

  private features(column: ProposedColumn): string[] {
    const { name, type } = column;
    if (!isMoment(column)) return [`${name}: '${type === 'text' || isIdentifier(column) ? 'category' : 'number'}',`];
    const parts = { month: 'month', weekday: 'isodow', ...(type === 'timestamp' && { hour: 'hour' }) };
    return Object.entries(parts)
      .filter(([part]) => !namesOf(this.proposal.columns).includes(`${name}_${part}`))
      .map(([part, take]) => `${name}_${part}: { kind: 'number', sql: ${quoted(`${take}(${this.sql(name)})`)} },`);
  }

  private models({ label, task, features }: ProposedModel): string {
    return `
  // A model learns from the rows that have its label, and scores all rows into the table ${label.name}_scores.
  models: {
    ${label.name}: {
      from: '${this.silver}',
      label: '${label.name}',
      task: '${task}',
      // Remove any feature that is known only after the label is: it would flatter the score.
      features: {
${lines(
  8,
  features.flatMap((column) => this.features(column)),
)}
      },
    },
  },
`;
  }

  private predictionsTable(): string {
    const { columns, isWholeRow } = this.proposal.key;
    const key = list(namesOf(columns));
    const settings = isWholeRow ? "key: ['row_id']" : `key: ${key}, incremental: { by: ${key} }`;
    return `\n    ${this.predictions}: { ${settings}, publish: true },`;
  }

  private definition(): string {
    const { name, columns, key, dateOrder, model } = this.proposal;
    const names = namesOf(key.columns);
    const keyList =
      list(names).length > 100
        ? `[\n${lines(
            8,
            names.map((part) => `${quoted(part)},`),
          )}\n      ]`
        : list(names);
    const keyComment = key.isWholeRow
      ? '// No few columns identify a row of the file, so the key is all of them, and rows equal in all count once.'
      : '// Unique in the file. Make sure that it always is: of two rows with one key, the later replaces the earlier.';
    return `import { definePipeline } from 'headrace';

// After an edit, "headrace plan ${name}" finds mistakes and says what the next run will rebuild.
export default definePipeline({
  // The kinds of file that the pipeline takes. Case, spaces and punctuation in a header never matter.
  sources: {
    ${name}: {
      // A row that lacks a required value goes to quarantine. Another unreadable value becomes null, with a warning.
      columns: {
${lines(
  8,
  columns.map((column) => this.column(column)),
)}
      },
${lines(6, [keyComment, `key: ${keyList},`, dateOrder && `dateOrder: '${dateOrder}',`])}
    },
  },
${model ? this.models(model) : ''}
  // Each table is the .sql file of its name. What it depends on is read from the query.
  tables: {
    ${this.silver}: {},
    ${this.mart}: {
      key: ['${this.groupName}'],
      // Copies it to Postgres, in the schema ${name}.
      publish: true,
      // Any row that a check's query gives stops the run before it publishes.
      checks: {
        adds_up: {
          query: \`select coalesce(sum(row_count), 0) as counted from ${this.mart}
            except select count(*) from ${this.silver}\`,
          message: 'its counts do not add up to the rows in silver',
        },
      },
    },${model ? this.predictionsTable() : ''}
  },
${this.dashboard()}});
`;
  }

  private dashboard(): string {
    const group = this.groupName;
    // Postgres runs the query, and reserves a few words that DuckDB does not.
    const select = `select ${identifier(group)}, row_count from ${this.mart}`;
    const drawing = isMoment(this.proposal.group)
      ? ["kind: 'line',", `query: '${select} order by 1',`, `x: '${group}',`]
      : [
          "kind: 'bar',",
          `query: '${select} order by 2 desc, 1 limit 20',`,
          `category: '${group}',`,
          'horizontal: true,',
        ];
    return `
  // What the dashboard shows. A panel is a query on published tables, and the way to draw it.
  dashboard: {
    columns: { row_count: { label: 'Rows' } },
    panels: {
      row_counts: {
${lines(8, [`title: 'Rows by ${group.replaceAll('_', ' ')}',`, ...drawing, "value: 'row_count',"])}
      },
    },
  },
`;
  }

  private silverQuery(): string {
    const { name, columns, key } = this.proposal;
    return `-- One row per ${key.isWholeRow ? 'different row of the source' : namesOf(key.columns).join(' and ')}.
-- Clean values and add columns here. Keep one row for each source row, with its key and situation_date unchanged.
select
${lines(4, [...columns.map((column) => `${this.sql(column.name)},`), 'situation_date'])}
from ${this.sql(name)}
`;
  }

  private martQuery(): string {
    const { group, measure } = this.proposal;
    const value = this.sql(group.name);
    const selected = [
      isMoment(group) ? `date_trunc('month', ${value})::date as ${this.groupName}` : value,
      'count(*) as row_count',
      ...(measure ? [`avg(${this.sql(measure.name)}) as avg_${measure.name}`] : []),
    ];
    return `-- One row per ${isMoment(group) ? `month of ${group.name}` : group.name}.
select
    ${selected.join(',\n    ')}
from ${this.silver}
group by all
`;
  }

  private predictionsQuery({ label, task }: ProposedModel): string {
    const { columns, isWholeRow } = this.proposal.key;
    const key = columns.map(({ name }) => this.sql(name));
    const shown = [...new Set([...key, this.sql(label.name)])].map((name) => `silver.${name}`);
    const selected = [
      // Postgres cannot index a key of many or long columns.
      ...(isWholeRow ? [`md5(json_array(${shown.join(', ')})) as row_id`] : []),
      ...shown,
      'prediction',
      ...(task === 'classification' ? ['confidence'] : []),
      'model_version',
    ];
    const equals = isWholeRow ? 'is not distinct from' : '=';
    return `-- One row per row of silver, with the ${label.name} that the model predicts.
select
    ${selected.join(',\n    ')}
from ${this.silver} as silver
join ${label.name}_scores as scores
    on ${key.map((name) => `scores.${name} ${equals} silver.${name}`).join('\n    and ')}
`;
  }

  private tests(): string {
    const { name, group, measure } = this.proposal;
    const [first, second] = EXAMPLES[group.type];
    const given = (value: string, amount: number): string =>
      `{ ${group.name}: ${value}${measure ? `, ${measure.name}: ${amount}` : ''} },`;
    const expected = (value: string, count: number, mean: number): string =>
      `{ ${this.groupName}: ${value}, row_count: ${count}${measure ? `, avg_${measure.name}: ${mean}` : ''} },`;
    return `import { defineTests } from 'headrace';

// "headrace test ${name}" runs these in memory. A column left out of a given row is null.
export default defineTests({
  'rows are counted under their ${this.groupName}': {
    table: '${this.mart}',
    given: {
      ${this.silver}: [
${lines(8, [given(first, 10), given(first, 20), given(second, 40)])}
      ],
    },
    expect: [
${lines(6, [expected(first, 2, 15), expected(second, 1, 40)])}
    ],
  },
});
`;
  }

  private editorSettings(): string {
    const types = JSON.stringify(join(PACKAGE_ROOT, 'dist/engine/index.d.ts'));
    return `// For your editor only: it says where the types of Headrace are. A run does not read this file.
{
  "compilerOptions": {
    "target": "es2022",
    "module": "preserve",
    "strict": true,
    "noEmit": true,
    "skipLibCheck": true,
    "types": [],
    "paths": { "headrace": [${types}] }
  }
}
`;
  }
}
