import {
  DEFAULT_MISSING_WORDS,
  type ColumnDefinition,
  type ColumnType,
  type SourcePlan,
} from '../../engine/definition/source.js';

type Columns = Record<string, ColumnType | ColumnDefinition>;

export function sourceOf(columns: Columns, rest: Partial<SourcePlan> = {}): SourcePlan {
  return {
    name: 'orders',
    columns: Object.entries(columns).map(([name, column]) => ({
      name,
      required: false,
      aliases: [],
      missing: [...DEFAULT_MISSING_WORDS],
      offset: 'drop',
      ...(typeof column === 'string' ? { type: column } : column),
    })),
    key: Object.keys(columns).slice(0, 1),
    mode: 'upsert',
    history: false,
    duplicates: 'last',
    onMissingColumn: 'warn',
    header: 'required',
    maxRejectedShare: 0.25,
    checks: [],
    files: [],
    fingerprint: '',
    ...rest,
  };
}

export function required(type: ColumnType): ColumnDefinition {
  return { type, required: true };
}

export const orders = sourceOf({ id: required('integer'), item: 'text', price: 'number', day: 'date' });

/** Enough of each shipped pipeline's sources to decide which rows of the real files are accepted. */
export const REAL_SOURCES: Record<string, SourcePlan[]> = {
  accidents: [
    sourceOf({
      id: required('text'),
      severity: { ...required('integer'), range: [1, 4] },
      start_time: required('timestamp'),
      end_time: 'timestamp',
      distance_mi: 'number',
      temperature_f: 'number',
      zipcode: { type: 'text', padTo: 5 },
      traffic_signal: 'boolean',
    }),
  ],
  covid_risk: [
    sourceOf(
      {
        date: required('date'),
        county: required('text'),
        state: required('text'),
        fips: { type: 'text', padTo: 5 },
        cases: required('integer'),
        deaths: 'integer',
      },
      { name: 'cases', key: ['date', 'state', 'county'] },
    ),
    sourceOf(
      { state: required('integer'), county: required('integer'), popestimate2019: required('integer') },
      { name: 'population' },
    ),
  ],
  vaccination: [
    sourceOf({
      iso3: required('text'),
      date_updated: required('date'),
      total_vaccinations: required('integer'),
      total_vaccinations_per100: 'number',
      persons_last_dose: { type: 'integer', aliases: ['persons_fully_vaccinated'] },
    }),
  ],
  covid_world: [
    sourceOf({
      country_short_name: required('text'),
      report_date: required('date'),
      people_positive_cases_count: required('integer'),
      country_alpha_2_code: { type: 'text', missing: [] },
    }),
  ],
  incidents: [
    sourceOf(
      {
        id: 'text',
        title: { type: 'text', aliases: ['titre'] },
        description: 'text',
        service: 'text',
        date: required('date'),
      },
      { header: 'optional' },
    ),
  ],
};
