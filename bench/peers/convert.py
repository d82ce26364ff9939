"""Writes the rows of a CSV file as a workbook, as JSON lines or as Parquet, with each writer's defaults."""

import json
import sys

import pyarrow.csv
import pyarrow.parquet
import xlsxwriter

kind, source, target = sys.argv[1:]
table = pyarrow.csv.read_csv(source)
rows = (row for batch in table.to_batches() for row in batch.to_pylist())

if kind == "parquet":
    pyarrow.parquet.write_table(table, target)
elif kind == "jsonl":
    with open(target, "w", encoding="utf-8") as file:
        file.writelines(json.dumps(row, default=str, ensure_ascii=False) + "\n" for row in rows)
else:
    with xlsxwriter.Workbook(target) as book:
        sheet = book.add_worksheet()
        codes = {"placed_on": "yyyy-mm-dd", "updated_at": "yyyy-mm-dd hh:mm:ss"}
        formats = {name: book.add_format({"num_format": code}) for name, code in codes.items()}
        sheet.write_row(0, 0, table.column_names)
        for number, row in enumerate(rows, 1):
            for column, (name, value) in enumerate(row.items()):
                sheet.write(number, column, value, formats.get(name))
