"""Loads one CSV file into DuckDB with dlt: `default` is its pandas reader, `fastest` DuckDB's with Arrow and Parquet.

`merge` and `scd2` load a folder's files in turn, since one run would take them all for one delivery.
"""

import os
import resource
import sys

import dlt
import duckdb
from dlt.sources.filesystem import filesystem, read_csv, read_csv_duckdb

way, file = sys.argv[1:]
database = duckdb.connect("peer.duckdb", config={"autoinstall_known_extensions": False})
pipeline = dlt.pipeline("bench", destination=dlt.destinations.duckdb(database), dataset_name="raw", pipelines_dir="state")


def rows_of(path, reader):
    return (filesystem(bucket_url=os.path.dirname(path), file_glob=os.path.basename(path)) | reader).with_name("orders")


def fastest():
    return read_csv_duckdb(chunk_size=100_000, use_pyarrow=True)


if way in ("default", "fastest"):
    options = {"loader_file_format": "parquet"} if way == "fastest" else {}
    pipeline.run(rows_of(file, fastest() if options else read_csv()), **options)
    print(database.sql("select count(*) from raw.orders").fetchone()[0])
else:
    keyed = {"primary_key": "id"} if way == "merge" else {"merge_key": "id"}
    disposition = {"disposition": "merge", "strategy": "delete-insert" if way == "merge" else "scd2"}
    read = 0
    for name in sorted(os.listdir(file)):
        rows = rows_of(os.path.join(file, name), read_csv())
        rows.apply_hints(write_disposition=disposition, **keyed)
        pipeline.run(rows)
        read += pipeline.last_trace.last_normalize_info.row_counts["orders"]
    print(read)
database.close()
print("peak", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=sys.stderr)
