const noise = (id, salt) => Math.abs(Math.sin(id * salt) * 10_000) % 1;

/** Generated members with these ids, each of whom pays `fee`. A fee over 100 fails a check. */
export function members(ids, fee = 1) {
  const rows = ids.map((id) => {
    const [x, y] = [noise(id, 1.1), noise(id, 2.3)];
    return `${id},${fee},${x},${y},${x + y > 1 ? 'high' : 'low'}`;
  });
  return `id,fee,x,y,level\n${rows.join('\n')}\n`;
}

export const range = (first, count) => Array.from({ length: count }, (_, index) => first + index);

/** A pipeline whose `edition` shows in its rows, its description and its schedule, which never fires in a test. */
export function writeClub(project, name, edition, { fails = false, edit = undefined } = {}) {
  const columns = { id: 'integer', fee: 'integer', x: 'number', y: 'number', level: 'text' };
  const definition = {
    description: `Edition ${edition}`,
    sources: { members: { columns, key: ['id'], person: 'id' } },
    models: { level: { from: 'silver', label: 'level', features: { x: 'number', y: 'number' }, trees: 3 } },
    tables: {
      silver: { checks: { fair: { expect: 'fee <= 100' } } },
      gold: { key: ['id'], publish: true },
      takings: { publish: true, checks: { sound: { expect: fails ? 'total < 0' : 'total > 0' } } },
    },
    schedules: { [`leap_${edition % 2}`]: { cron: `${edition % 60} 6 29 2 *` } },
  };
  const files = {
    'silver.sql': 'from members',
    'gold.sql': 'select id, fee, model_version from silver join level_scores using (id)',
    'takings.sql': `select ${edition} as edition, sum(fee) * ${edition} as total from silver`,
  };
  edit?.(definition, files);
  return project.writePipeline(name, definition, files);
}

/** What each reader takes for the live version. */
export async function seenByAll(stack, name) {
  const takings = `select edition::int, total::int from ${name}.takings`;
  const gold = `select id::int, fee::int, model_version from ${name}.gold order by id`;
  const rows = [{ x: 0.9, y: 0.9 }];
  const post = { method: 'POST', body: JSON.stringify({ rows }) };
  const { taskQueue, client } = stack.orchestrator;
  const inTemporal = await Promise.all(
    [0, 1].map((parity) =>
      client.schedule
        .getHandle(`${taskQueue}.${name}.leap_${parity}`)
        .describe()
        .then(({ spec }) => [`leap_${parity} ${spec.calendars[0].minute[0]?.start ?? 0} 6 29 2 *`])
        .catch((error) => (error.name === 'ScheduleNotFoundError' ? [] : Promise.reject(error))),
    ),
  );
  return {
    postgres: { takings: await stack.postgres(takings), gold: await stack.postgres(gold) },
    query: { takings: await stack.live(takings), gold: await stack.live(gold) },
    predict: (await stack.api(`/api/pipelines/${name}/models/level/predict`, post)).body.version,
    page: (await stack.api(`/api/pipelines/${name}`)).body.description,
    schedules: (await stack.api(`/api/schedules?pipeline=${name}`)).body.map((each) => `${each.name} ${each.cron}`),
    temporal: inTemporal.flat(),
  };
}

/** The same for a version with these fees by id. */
export function version({ edition, fees, model }) {
  const gold = [...fees].sort(([a], [b]) => a - b).map(([id, fee]) => [id, fee, model]);
  const rows = { takings: [[edition, gold.reduce((sum, [, fee]) => sum + fee, 0) * edition]], gold };
  const schedules = [`leap_${edition % 2} ${edition % 60} 6 29 2 *`];
  return { postgres: rows, query: rows, predict: model, page: `Edition ${edition}`, schedules, temporal: schedules };
}
