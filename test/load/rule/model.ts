// What a table must hold, worked out without any of Driftline's code: its loaded files, applied in order.
// A row has only the columns that were given to it.

const KEYED = { key: ['id'] };
const DELETES = { deleteWhen: "op = 'D'" };

export const MODES = {
  append: {},
  merge: { mode: 'merge', ...KEYED },
  replace: { mode: 'replace' },
  replaceBy: { mode: 'replace', replaceBy: ['day'] },
  'merge with orderBy': { mode: 'merge', ...KEYED, orderBy: 'seq' },
  'merge with deleteWhen': { mode: 'merge', ...KEYED, ...DELETES },
  'merge with orderBy and deleteWhen': { mode: 'merge', ...KEYED, orderBy: 'day', ...DELETES },
  'merge of snapshots': { mode: 'merge', ...KEYED, snapshot: true },
  history: { mode: 'history', ...KEYED, ...DELETES },
  'history of snapshots': { mode: 'history', ...KEYED, snapshot: true },
  'history by date': { mode: 'history', ...KEYED, orderBy: 'day', ...DELETES },
  'history by sequence': { mode: 'history', ...KEYED, orderBy: 'seq', ...DELETES },
};

export const COLUMNS = ['partner', 'id', 'who', 'note', 'notes', 'price', 'day', 'seq', 'op', 'hue', 'bin'];

const isDeletion = ({ deleteWhen }, row) => deleteWhen !== undefined && row.op === 'D';
const isListed = (rows, { id }) => rows.some((row) => row.id === id);

/** A file's last row for each key and orderBy value, oldest first. Both kinds of value sort as text. */
function eventsOf({ orderBy }, rows) {
  return rows
    .filter((row) => row === rows.findLast((other) => other.id === row.id && other[orderBy] === row[orderBy]))
    .sort((a, b) => (orderBy ? a[orderBy].localeCompare(b[orderBy]) : 0));
}

/** Whether the key's row, or a deletion of the key, is newer than `row`. */
function isOutdated({ orderBy }, { deletions }, row, current) {
  return [...deletions, current].some((other) => orderBy && other?.id === row.id && other[orderBy] > row[orderBy]);
}

function merge(settings, table, { rows }) {
  const before = table.rows;
  for (const row of eventsOf(settings, rows)) {
    const current = table.rows.find(({ id }) => id === row.id);
    if (isOutdated(settings, table, row, current)) continue;
    table.rows = table.rows.filter((one) => one !== current);
    if (isDeletion(settings, row)) table.deletions.push(row);
    else table.rows.push({ ...before.find(({ id }) => id === row.id), ...row });
  }
  if (settings.snapshot) table.rows = table.rows.filter((row) => isListed(rows, row));
}

function history(settings, table, { rows, time }) {
  const isDated = settings.orderBy === 'day';
  const momentOf = (row) => Date.parse(isDated ? row.day : time);
  const inForce = (versions, row) =>
    versions.find(({ id, from, to }) => id === row.id && from <= momentOf(row) && momentOf(row) < (to ?? Infinity));
  const before = structuredClone(table.rows);
  for (const row of eventsOf(settings, rows)) {
    const [at, current] = [momentOf(row), inForce(table.rows, row)];
    if (!isDated && isOutdated(settings, table, row, current)) continue;
    const version = { ...inForce(before, row), ...row };
    if (current && COLUMNS.every((name) => version[name] === current[name])) continue;
    const later = [...table.rows, ...table.deletions]
      .filter(({ id, from }) => id === row.id && from > at)
      .map(({ from }) => from);
    if (current) current.to = at;
    if (isDeletion(settings, row)) table.deletions.push({ ...row, from: at });
    else table.rows.push({ ...version, from: at, to: later.length > 0 ? Math.min(...later) : undefined });
  }
  for (const version of settings.snapshot ? table.rows : [])
    if (!isListed(rows, version)) version.to ??= Date.parse(time);
}

const APPLY = {
  append: (_settings, table, { rows }) => table.rows.push(...rows),
  replace({ replaceBy }, table, { rows, days }) {
    const stays = (old) => replaceBy && !days.includes(old.day);
    table.rows = [...table.rows.filter(stays), ...rows];
  },
  merge,
  history,
};

const isKeyed = ({ key }) => key !== undefined;
export const replacesAll = ({ mode, replaceBy }) => mode === 'replace' && !replaceBy;

/** The rows after these files, each under its own settings. Under `history`, a row is in force `from` a time `to` another. */
export function expectedRows(files) {
  // Each partner's rows are a table of their own.
  return [...new Set(files.map(({ partner }) => partner))].flatMap((partner) => {
    const table = { rows: [], deletions: [] };
    for (const file of files.filter((one) => one.partner === partner))
      APPLY[file.settings.mode ?? 'append'](file.settings, table, file);
    return table.rows.map((row) => ({ ...row, partner }));
  });
}

/** Whether the manual says what these files make together. It does not for, say, a merge into rows that repeat a key. */
export function isDefined(files) {
  const follows = (later, earlier) =>
    later === earlier ||
    (![later.mode, earlier.mode].includes('history') &&
      (!isKeyed(later) || (isKeyed(earlier) && later.orderBy === earlier.orderBy)));
  return files.every((file, index) => files.slice(0, index).every((other) => follows(file.settings, other.settings)));
}

/** Which rows may change when `file` joins these files, or leaves them. All are in order, and `file` is among them. */
export function reachOf(file, all) {
  const files = all.filter(({ partner }) => partner === file.partner);
  if (file !== files.at(-1) && all.some((other) => other.settings !== file.settings)) return () => true;
  const isReached = reachAmong(file, files);
  return (row) => row.partner === file.partner && isReached(row);
}

function reachAmong(file, files) {
  const { settings, rows, days } = file;
  const earlier = files.slice(0, files.indexOf(file));
  const isNewest = file === files.at(-1);
  if (replacesAll(settings)) return () => isNewest;
  if (settings.replaceBy) return (row) => days.includes(row.day);
  if (!isKeyed(settings)) return (row) => row._source_file === file.name;
  const ids = [...rows, ...(settings.snapshot ? earlier.flatMap((other) => other.rows) : [])].map(({ id }) => id);
  return (row) => ids.includes(row.id);
}
