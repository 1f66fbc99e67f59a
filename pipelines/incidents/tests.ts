import { defineTests } from 'headrace';

export default defineTests({
  'an id used again is another incident, and a repeated row is not': {
    table: 'dm_incidents_by_service',
    given: {
      incidents: [
        { id: '1', title: 'Power cut', service: 'Facilities', date: '2023-11-30' },
        { id: '1', title: 'Power cut', service: 'Facilities', date: '2023-11-30' },
        { id: '1', title: 'Water leak', service: 'Facilities', date: '2023-11-30' },
        { id: '2', title: 'Lost key', date: '2023-11-30' },
      ],
    },
    expect: [
      { service: 'Facilities', incident_count: 2 },
      { service: 'Unknown', incident_count: 1 },
    ],
  },

  'a tie for the top years goes to the later year': {
    table: 'dm_top_years',
    given: {
      dm_incidents_by_year: [
        { year: 2021, incident_count: 9 },
        { year: 2022, incident_count: 4 },
        { year: 2023, incident_count: 4 },
      ],
    },
    expect: [{ year: 2021 }, { year: 2023 }],
  },
});
