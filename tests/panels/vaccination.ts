import { addDays, groups, isAmong, lastOfEach, pick, ratio, readCsv, sorted, sum } from './rows.js';

export const loads = { case: 'vaccination' };

// Burundi's latest report has no rate.
export const selections = [{}, { country: ['Burundi'] }, { country: ['France', 'Bosnia and Herzegovina', 'Niue'] }];

const ignores = ['country'];

function isoDate(text) {
  const [month, day, year] = text.split('/');
  return year ? `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}` : text;
}

/** A country's total on each day, on a straight line between its reports. */
const dailyTotals = (reports) =>
  reports.flatMap(({ date, total }, index) => {
    const next = reports[index + 1] ?? { date: addDays(date, 1), total };
    const days = (Date.parse(next.date) - Date.parse(date)) / 86_400_000;
    return Array.from({ length: days }, (_, day) => {
      const rise = ((next.total - total) * day) / days;
      return { date: addDays(date, day), total_vaccinations: total + Math.sign(rise) * Math.round(Math.abs(rise)) };
    });
  });

export function expectations({ files }) {
  const read = files
    .flatMap((file) => readCsv(file))
    .filter((row) => row.ISO3 && row.DATE_UPDATED && row.TOTAL_VACCINATIONS)
    .map((row) => ({ ...row, date: isoDate(row.DATE_UPDATED), total: Number(row.TOTAL_VACCINATIONS) }));
  const history = sorted(
    lastOfEach(read, ({ ISO3, date }) => ISO3 + date),
    'date',
  );
  const countries = groups(history, ({ ISO3 }) => ISO3).map(([iso3, reports]) => {
    const [latest, rated] = [reports.at(-1), reports.findLast((row) => row.TOTAL_VACCINATIONS_PER100 > 0)];
    const population = rated ? Math.round((100 * rated.total) / rated.TOTAL_VACCINATIONS_PER100) : null;
    const rate = latest.TOTAL_VACCINATIONS_PER100;
    return {
      iso3,
      reports,
      population,
      country: reports.findLast((row) => row.COUNTRY).COUNTRY,
      who_region: reports.findLast((row) => row.WHO_REGION)?.WHO_REGION ?? 'Unknown',
      date_updated: latest.date,
      total_vaccinations: latest.total,
      people: reports.findLast((row) => row.PERSONS_VACCINATED_1PLUS_DOSE)?.PERSONS_VACCINATED_1PLUS_DOSE ?? 0,
      vaccination_ratio: rate === null ? ratio(latest.total, population) : rate / 100,
    };
  });
  const under = (chosen) => countries.filter(({ country }) => isAmong(chosen.country, country));
  const perPerson = (some) => sum(some, 'total_vaccinations') / sum(some, 'population');
  const byRegion = (some, figuresOf) =>
    groups(some, ({ who_region }) => who_region).map(([who_region, members]) => ({
      who_region,
      country_count: members.length,
      ...figuresOf(members),
    }));

  return {
    headline(chosen) {
      const some = under(chosen);
      const figures = {
        total_vaccinations: sum(some, 'total_vaccinations'),
        people_with_a_dose: sum(some, 'people'),
        country_count: some.length,
        date_updated: sorted(some, '-date_updated')[0].date_updated,
      };
      return { rows: [figures] };
    },
    progress: (chosen) => ({
      rows: sorted(under(chosen), '-total_vaccinations')
        .slice(0, 8)
        .flatMap(({ country, reports, population }) =>
          dailyTotals(reports).map((day) => ({
            country,
            ...day,
            vaccination_ratio: day.total_vaccinations / population,
          })),
        ),
    }),
    coverage: () => ({
      rows: pick(
        sorted(countries, '-vaccination_ratio', 'country'),
        'country iso3 vaccination_ratio total_vaccinations date_updated',
      ),
      ignores,
      drawn: ({ iso3, total_vaccinations }) => total_vaccinations > 3e7 || iso3 === 'XKX',
    }),
    region_rates() {
      const known = countries.filter(({ population }) => population);
      const rows = byRegion(known, (some) => ({ vaccination_ratio: perPerson(some), world_ratio: perPerson(known) }));
      return { rows: sorted(rows, '-vaccination_ratio'), ignores };
    },
    regions() {
      const rows = byRegion(countries, (some) => ({ total_vaccinations: sum(some, 'total_vaccinations') }));
      return { rows: sorted(rows, '-total_vaccinations'), ignores };
    },
    years() {
      const rows = groups(history, ({ date }) => Number(date.slice(0, 4))).map(([year]) => {
        const last = countries.flatMap(({ reports }) => reports.findLast(({ date }) => date <= `${year}-12-31`) ?? []);
        return { year, total_vaccinations: sum(last, 'total'), country_count: last.length };
      });
      return { rows, ignores };
    },
  };
}
