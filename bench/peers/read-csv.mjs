// The floor: DuckDB's own reader, straight into a table in a database file.
import { DuckDBInstance } from '@duckdb/node-api';

const instance = await DuckDBInstance.create('peer.duckdb', {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
});
const connection = await instance.connect();
await connection.run('CREATE TABLE orders AS FROM read_csv($1)', [process.argv[2]]);
console.log(String((await connection.runAndReadAll('SELECT count(*) FROM orders')).getRows()[0][0]));
connection.closeSync();
instance.closeSync();
