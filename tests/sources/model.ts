// What a source should hold, worked out in memory one batch after another. It shares nothing with the engine.
const COLUMNS = ['id', 'day', 'amount', 'op'];
const valuesOf = (row) => COLUMNS.map((name) => row[name]);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** The batch's rows that count, by identity, and the identities that only a rejected row mentions. */
function rowsOf(source, batch) {
  const identities = new Map();
  const repeats = new Map();
  const keyOf = (row) => JSON.stringify(source.key?.map((name) => row[name]));
  const isDelete = (row) => Boolean(source.deleteWhen) && row.op === 'd';
  const readable = batch.rows.filter((row) => row.amount !== 'bad' || isDelete(row));
  const conflicts = (row) =>
    readable.some((other) => keyOf(other) === keyOf(row) && !same(valuesOf(other), valuesOf(row)));
  const takesLast = source.duplicates === 'last' || !source.key || source.deleteWhen;
  const accepted = readable.filter((row) => takesLast || !conflicts(row));
  for (const [line, row] of accepted.entries()) {
    const text = JSON.stringify(valuesOf(row));
    repeats.set(text, (repeats.get(text) ?? 0) + 1);
    const identity = source.key
      ? keyOf(row)
      : source.mode === 'append'
        ? `${batch.number} ${line}`
        : `${text} ${repeats.get(text)}`;
    identities.set(identity, { values: isDelete(row) ? null : valuesOf(row), day: row.day });
  }
  const rejected = source.key ? batch.rows.filter((row) => !accepted.includes(row)).map(keyOf) : [];
  return { identities, rejected, accepted: accepted.length };
}

/** The current rows by identity, and every version, after `batches` have taken effect by date and then in order. */
export function stateOf(source, batches) {
  const current = new Map();
  const history = [];
  const isPlain = source.key && !source.mode && !source.replaceBy && !source.deleteWhen;
  for (const batch of batches.toSorted((a, b) => a.date.localeCompare(b.date))) {
    const { identities, rejected } = rowsOf(source, batch);
    const end = (identity) => {
      if (current.has(identity)) current.get(identity).to = batch.date;
      current.delete(identity);
    };
    const days = [...identities.values()].map(({ day }) => day);
    for (const [identity, { values }] of [...current]) {
      const isCovered = source.replaceBy ? days.includes(values[1]) : source.mode === 'snapshot';
      if (isCovered && !identities.has(identity) && !rejected.includes(identity)) end(identity);
    }
    for (const [identity, { values }] of identities) {
      if (same(current.get(identity)?.values, values)) {
        if (isPlain) current.get(identity).date = batch.date;
        continue;
      }
      end(identity);
      if (!values) continue;
      current.set(identity, { values, date: batch.date, from: batch.date, to: null });
      history.push(current.get(identity));
    }
  }
  return { current, history };
}

/** What a run reports when it takes the source from the batches `before` to those `after`, by adding `batch` if any. */
export function changesOf(source, before, after, batch?) {
  const [old, now] = [before, after].map((batches) => stateOf(source, batches).current);
  const { identities, accepted } = batch ? rowsOf(source, batch) : { identities: new Map(), accepted: 0 };
  const isKept = (identity) => same(old.get(identity)?.values, now.get(identity)?.values);
  const applied = [...identities].filter(([identity, { values }]) => same(values, now.get(identity)?.values ?? null));
  return {
    changes: {
      inserted: [...now.keys()].filter((identity) => !old.has(identity)).length,
      updated: [...now.keys()].filter((identity) => old.has(identity) && !isKept(identity)).length,
      unchanged: applied.filter(([identity]) => isKept(identity)).length,
      deleted: [...old.keys()].filter((identity) => !now.has(identity)).length,
    },
    replacedRows: accepted - applied.length,
  };
}
