// In a Delta or Iceberg table, only the log says which of the Parquet files still count.

/** A folder that, if it holds a file with such a name, shows a table of that format. */
export interface TableLog {
  format: string;
  folder: string;
  name: RegExp;
}

const DELTA_START = /(^|\/)_delta_log\/0{20}\.json$/;
const ICEBERG_START = /(^|\/)metadata\/(0000[01]-[^/]*|v1)\.metadata\.json$/;

/** Where the log would be, if this file were a table's. Folders end with a slash, and start as `file` does. */
export function logsOver(file: string): TableLog[] {
  if (!/\.parquet$/i.test(file)) return [];
  const folder = file.slice(0, file.lastIndexOf('/') + 1);
  // Below its root, Delta has partitions, changes, and folders of two random characters.
  const root = folder.replace(/(?<=^|\/)([^/]*=[^/]*\/|_change_data\/)+$/, '');
  const roots = [root, ...(/(^|\/)[^/]{2}\/$/.test(root) ? [root.slice(0, -3)] : [])];
  const [, table] = /^(|.*\/)data\//.exec(folder) ?? [];
  return [
    ...roots.map((one) => ({ format: 'Delta', folder: `${one}_delta_log/`, name: /^\d+\./ })),
    ...roots.map((one) => ({ format: 'Hudi', folder: `${one}.hoodie/`, name: /^hoodie\.properties$/ })),
    ...(table === undefined ? [] : [{ format: 'Iceberg', folder: `${table}metadata/`, name: /\.metadata\.json/ }]),
  ];
}

/** The format of the table whose log starts with this file. Its first data files are written before it. */
export function startedTable(file: string): string | undefined {
  return DELTA_START.test(file) ? 'Delta' : ICEBERG_START.test(file) ? 'Iceberg' : undefined;
}

export function tableRefusal(format: string): string {
  return `The file belongs to a table in the ${format} format, whose folder also keeps rows that were since changed or deleted. Have the table exported as plain files, and unload any of its files that have loaded.`;
}
