// The floor: DuckDB's own reader, straight into a table in a database file. Given the columns' types, it guesses nothing.
import { DuckDBInstance } from '@duckdb/node-api';

const instance = await DuckDBInstance.create('peer.duckdb', {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
});
const connection = await instance.connect();
const [file, columns] = process.argv.slice(2);
const given = columns ? `, auto_detect = false, header = true, columns = ${columns.replaceAll('"', "'")}` : '';
await connection.run(`CREATE TABLE orders AS FROM read_csv($1${given})`, [file]);
console.log(String((await connection.runAndReadAll('SELECT count(*) FROM orders')).getRows()[0][0]));
connection.closeSync();
instance.closeSync();
