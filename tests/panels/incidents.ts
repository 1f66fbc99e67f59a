import { countInterval } from '../../engine/platform/support/intervals.js';
import { distinct, groups, isAmong, lastOfEach, pick, readCsv, sorted } from './rows.js';

export const loads = { case: 'incidents' };

export const selections = [
  {},
  { service: ["Service d'Hygiène"] },
  { service: ['Service des Installations', 'Service de Sécurité'] },
];

const COLUMNS = ['id', 'title', 'description', 'service', 'date'];

export function expectations({ files }) {
  const lines = files.flatMap((file) => readCsv(file, COLUMNS)).filter(({ id }) => id !== 'id');
  const all = lastOfEach(lines, JSON.stringify);
  const under = (chosen) => all.filter(({ service }) => isAmong(chosen.service, service));
  const counts = (chosen, column, keyOf) =>
    groups(under(chosen), keyOf).map(([value, { length }]) => {
      const [incident_count_low, incident_count_high] = countInterval(length);
      return { [column]: value, incident_count: length, incident_count_low, incident_count_high };
    });
  const years = (chosen) => counts(chosen, 'year', ({ date }) => Number(date.slice(0, 4)));

  return {
    headline: (chosen) => ({
      rows: [{ incident_count: under(chosen).length, services: distinct(under(chosen), 'service') }],
    }),
    top_years: (chosen) => ({
      rows: pick(sorted(years(chosen), '-incident_count', '-year').slice(0, 2), 'year incident_count'),
    }),
    by_service: (chosen) => ({
      rows: sorted(
        counts(chosen, 'service', ({ service }) => service),
        '-incident_count',
        'service',
      ),
    }),
    by_year: (chosen) => ({ rows: sorted(years(chosen), 'year') }),
    rows: (chosen) => ({ rows: sorted(under(chosen), ...COLUMNS) }),
  };
}
