import { join } from 'node:path';
import { DEFINITION_FILE } from '../definition/discover.js';
import { namesOf } from '../definition/lookup.js';
import { NAME_PATTERN } from '../definition/options.js';
import { isDateType, rowKeyOf, type ColumnType } from '../definition/source.js';
import type { InspectedColumn } from './inspect.js';
import { PACKAGE_ROOT } from '../platform/support/package-root.js';
import { identifier } from '../platform/support/sql.js';
import { lines, list, property, quoted } from './code-text.js';
import { TESTS_FILE } from './load-tests.js';
import { isIdentifier } from './propose-key.js';
import type { ProposedModel } from './propose-model.js';
import type { Proposal, ProposedSource } from './propose.js';
import { sourceText } from './source-template.js';

/** Two values of each type, for the test. The file's own values may be private, and stay out of the code. */
const EXAMPLES: Record<ColumnType, [string, string]> = {
  text: ["'a'", "'b'"],
  integer: ['1', '2'],
  number: ['1.5', '2.5'],
  decimal: ['1.5', '2.5'],
  time: ["'09:00'", "'10:00'"],
  duration: ["'01:00:00'", "'02:00:00'"],
  boolean: ['true', 'false'],
  date: ["'2024-01-01'", "'2024-02-01'"],
  timestamp: ["'2024-01-01'", "'2024-02-01'"],
};

const silverOf = ({ name }: ProposedSource): string => `silver_${name}`.slice(0, 48);

/** Tables, models and features are named in ASCII, which a column's name need not be. */
const asciiOr = (name: string, fallback: string): string =>
  NAME_PATTERN.test(name.slice(0, 48)) ? name.slice(0, 48) : fallback;

/** The text of each file that `headrace init` writes. */
export class Template {
  readonly silver: string;
  readonly mart: string;
  /** The mart's key. */
  readonly groupName: string;
  readonly predictions: string | undefined;
  private readonly source: ProposedSource;
  private readonly modelName: string | undefined;
  private readonly isMonthly: boolean;

  constructor(private readonly proposal: Proposal) {
    const { sources, group, model } = proposal;
    this.source = sources[0]!;
    this.silver = silverOf(this.source);
    this.isMonthly = isDateType(group.type);
    this.groupName = this.isMonthly ? `${group.name}_month` : group.name;
    this.mart = asciiOr(`dm_by_${this.groupName}`, this.isMonthly ? 'dm_by_month' : 'dm_by_group');
    this.modelName = model && asciiOr(model.label.name, 'label');
    this.predictions = model && `${this.modelName}_predictions`.slice(0, 48);
  }

  files(): Record<string, string> {
    const { sources, model } = this.proposal;
    return {
      [DEFINITION_FILE]: this.definition(),
      ...Object.fromEntries(sources.map((source) => [`${silverOf(source)}.sql`, this.silverQuery(source)])),
      [`${this.mart}.sql`]: this.martQuery(),
      ...(model && { [`${this.predictions}.sql`]: this.predictionsQuery(model) }),
      [TESTS_FILE]: this.tests(),
      'tsconfig.json': editorSettings(),
    };
  }

  /** A name as SQL must have it. */
  private sql(name: string): string {
    return this.proposal.keywords.has(name) || !NAME_PATTERN.test(name) ? identifier(name) : name;
  }

  private get rowKey(): string[] {
    return rowKeyOf({ key: namesOf(this.source.key.columns) });
  }

  private features(column: InspectedColumn): string[] {
    const { columns } = this.source;
    const { type } = column;
    const name = asciiOr(column.name, `feature_${columns.indexOf(column) + 1}`);
    const value = this.sql(column.name);
    const computed = (feature: string, kind: string, sql: string): string =>
      `${feature}: { kind: '${kind}', sql: ${quoted(sql)} },`;
    if (type === 'time' || type === 'duration') return [computed(name, 'number', `epoch(${value})`)];
    if (!isDateType(type)) {
      const kind = type === 'text' || isIdentifier(column) ? 'category' : 'number';
      return [name === column.name ? `${name}: '${kind}',` : computed(name, kind, value)];
    }
    const parts = { month: 'month', weekday: 'isodow', ...(type === 'timestamp' && { hour: 'hour' }) };
    return Object.entries(parts)
      .filter(([part]) => !namesOf(columns).includes(`${name}_${part}`))
      .map(([part, take]) => computed(`${name}_${part}`, 'number', `${take}(${value})`));
  }

  private models({ label, task, features }: ProposedModel): string {
    return `
  // A model learns from the rows that have its label, and scores all rows into the table ${this.modelName}_scores.
  models: {
    ${this.modelName}: {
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
    const key = list(this.rowKey);
    return `\n    ${this.predictions}: { key: ${key}, publish: true },`;
  }

  private definition(): string {
    const { name, sources, model } = this.proposal;
    return `import { definePipeline } from 'headrace';

// After an edit, "headrace plan ${name}" finds errors and says what the next run will rebuild.
export default definePipeline({
  // The kinds of file that the pipeline takes. Case, spaces and punctuation in a header never matter.
  sources: {
${sources.map(sourceText).join('\n')}
  },
${model ? this.models(model) : ''}
  // Each table is the .sql file of its name. What it depends on is read from the query.
  tables: {
${lines(
  4,
  sources.map((source) => `${silverOf(source)}: {},`),
)}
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
    const drawing = this.isMonthly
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

  private silverQuery({ name, columns, key }: ProposedSource): string {
    // A row_id is carried without being selected, so that the query still holds once the user has set a key.
    const isKeyless = key.columns.length === 0;
    return `-- One row per ${isKeyless ? 'row of the source' : namesOf(key.columns).join(' and ')}.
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
      this.isMonthly ? `date_trunc('month', ${value})::date as ${this.sql(this.groupName)}` : value,
      'count(*) as row_count',
      ...(measure ? [`avg(${this.sql(measure.name)}) as ${this.sql(`avg_${measure.name}`)}`] : []),
    ];
    return `-- One row per ${this.isMonthly ? `month of ${group.name}` : group.name}.
select
    ${selected.join(',\n    ')}
from ${this.silver}
group by all
`;
  }

  private predictionsQuery({ label, task }: ProposedModel): string {
    const key = this.rowKey.map((name) => this.sql(name));
    // A row_id tells a reader nothing, so a row without a key is shown whole.
    const described = (this.source.key.columns.length > 0 ? [label] : this.source.columns).map(({ name }) =>
      this.sql(name),
    );
    const shown = [...new Set([...key, ...described])].map((name) => `silver.${name}`);
    const selected = [...shown, 'prediction', ...(task === 'classification' ? ['confidence'] : []), 'model_version'];
    const equals = this.source.key.ground === 'the labels of a statistical table' ? 'is not distinct from' : '=';
    return `-- One row per row of silver, with the ${label.name} that the model predicts.
select
    ${selected.join(',\n    ')}
from ${this.silver} as silver
join ${this.modelName}_scores as scores
    on ${key.map((name) => `scores.${name} ${equals} silver.${name}`).join('\n    and ')}
`;
  }

  private tests(): string {
    const { name, group, measure } = this.proposal;
    const [first, second] = EXAMPLES[group.type];
    const given = (value: string, amount: number): string =>
      `{ ${property(group.name)}: ${value}${measure ? `, ${property(measure.name)}: ${amount}` : ''} },`;
    const expected = (value: string, count: number, mean: number): string =>
      `{ ${property(this.groupName)}: ${value}, row_count: ${count}${measure ? `, ${property(`avg_${measure.name}`)}: ${mean}` : ''} },`;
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
}

export function editorSettings(): string {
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
