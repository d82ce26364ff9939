"""Loads one CSV file into DuckDB with dlt: `default` is its pandas reader, `fastest` DuckDB's with Arrow and Parquet."""

import os
import resource
import sys

import dlt
import duckdb
from dlt.sources.filesystem import filesystem, read_csv, read_csv_duckdb

way, file = sys.argv[1:]
files = filesystem(bucket_url=os.path.dirname(file), file_glob=os.path.basename(file))
database = duckdb.connect("peer.duckdb", config={"autoinstall_known_extensions": False})
pipeline = dlt.pipeline("bench", destination=dlt.destinations.duckdb(database), dataset_name="raw", pipelines_dir="state")
if way == "default":
    pipeline.run((files | read_csv()).with_name("orders"))
else:
    reader = read_csv_duckdb(chunk_size=100_000, use_pyarrow=True)
    pipeline.run((files | reader).with_name("orders"), loader_file_format="parquet")

print(database.sql("select count(*) from raw.orders").fetchone()[0])
database.close()
print("peak", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=sys.stderr)
