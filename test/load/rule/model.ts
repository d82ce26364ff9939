// What a table must hold, worked out without any of Driftline's code: its loaded files, applied in order.

/** Each mode's settings, and what one file does to the table's rows. A row has only the columns that were given to it. */
export const MODES = {
  append: { settings: {}, apply: (table, rows) => [...table, ...rows] },
  merge: {
    settings: { mode: 'merge', key: ['id'] },
    apply: (table, rows) =>
      rows.reduce(
        (all, row) => [...all.filter(({ id }) => id !== row.id), { ...all.find(({ id }) => id === row.id), ...row }],
        table,
      ),
  },
  replace: { settings: { mode: 'replace' }, apply: (_table, rows) => rows },
};

export const COLUMNS = ['id', 'note', 'price', 'hue', 'bin'];

/** The rows as sorted text, with a column that a row was never given as NULL. */
export function expectedRows(mode, files) {
  const table = files.reduce((rows, file) => MODES[mode].apply(rows, file.rows), []);
  return table.map((row) => JSON.stringify(COLUMNS.map((name) => row[name] ?? null))).sort();
}
