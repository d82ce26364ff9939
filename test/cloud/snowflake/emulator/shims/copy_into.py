"""External stages and COPY INTO of CSV, read from ministack's S3.

fakesnow's own COPY needs a DuckDB extension that is not on PyPI, and has neither $n nor METADATA$FILE_ROW_NUMBER.
"""

import csv
import gzip
import io
import re

import botocore.session
import pyarrow
from catalog import columns
from engine import NAME, TEXT, Refused, Result, missing, statement, texts, unquote

csv.field_size_limit(2**27)
STAGES = {}
S3 = botocore.session.get_session().create_client("s3")


@statement(rf"CREATE (?:OR REPLACE )?STAGE (?:IF NOT EXISTS )?({NAME})\s+URL = 's3://([^']*)'.*")
def create_stage(session, match):
    STAGES[session.resolve(match[1])] = match[2]
    return Result()


def download(session, stage, key):
    if (url := STAGES.get(session.resolve(stage))) is None:
        raise missing("Stage", stage)
    # The key is joined to the stage's URL with no slash between.
    bucket, _, path = (url + key).partition("/")
    try:
        body = S3.get_object(Bucket=bucket, Key=path)["Body"].read()
    except S3.exceptions.ClientError:
        raise Refused(100112, "22000", f"Remote file 's3://{url}{key}' was not found.") from None
    return body


def records(body, option):
    if option("COMPRESSION", "AUTO") != "NONE" and body[:2] == b"\x1f\x8b":
        body = gzip.decompress(body)
    quote = option("FIELD_OPTIONALLY_ENCLOSED_BY", None)
    try:
        lines = io.StringIO(body.decode("utf-8-sig"), newline="\n")
        reader = csv.reader(
            lines,
            delimiter=option("FIELD_DELIMITER", ","),
            quotechar=quote,
            quoting=csv.QUOTE_MINIMAL if quote else csv.QUOTE_NONE,
            escapechar=None if option("ESCAPE_UNENCLOSED_FIELD", "\\") == "NONE" else "\\",
            strict=True,
        )
        return [record or [""] for record in reader][int(option("SKIP_HEADER", 0)) :]
    except UnicodeDecodeError:
        raise Refused(100069, "22000", "Invalid UTF8 detected in string") from None
    except csv.Error as error:
        raise Refused(100065, "22000", f"Found character instead of field delimiter: {error}") from None


@statement(rf"COPY INTO ({NAME})\s*(\([^)]*\))?\s+FROM (?:\(SELECT (.*) FROM @({NAME})\)|@({NAME}))\s+FILES = \(((?:{TEXT}(?:, )?)+)\)(.*)")
def copy_into(session, match):
    table, into, select, stage, options = match[1], match[2] or "", match[3], match[4] or match[5], match[7]

    def option(name, default):
        found = re.search(rf"\b{name} = ({TEXT}|\([^)]*\)|\w+)", options)
        return default if not found else unquote(found[1]) if found[1][0] == "'" else found[1]

    files = [records(download(session, stage, unquote(key)), option) for key in re.findall(TEXT, match[6])]
    rows = [row for file in files for row in file]
    if option("MULTI_LINE", "TRUE") == "FALSE" and any("\n" in field for row in rows for field in row):
        raise Refused(100065, "22000", "Found a record delimiter inside a field, and MULTI_LINE is FALSE")
    nulls = [unquote(text) for text in re.findall(TEXT, option("NULL_IF", r"('\\N')"))]
    nulls += [""] if option("EMPTY_FIELD_AS_NULL", "TRUE") == "TRUE" else []
    if select:
        # With a SELECT, fields are not counted, and one that is not there is NULL.
        width = max(int(number) for number in re.findall(r"\$(\d+)", select))
    else:
        width = len(columns(session, session.resolve(table)))
        select = ", ".join(f"${n + 1}" for n in range(width))
        if any(len(row) != width for row in rows):
            raise Refused(100080, "22000", "Number of columns in file does not match that of the corresponding table")
    fields = {
        f"F{n + 1}": pyarrow.array([row[n] if n < len(row) and row[n] not in nulls else None for row in rows], "string")
        for n in range(width)
    }
    numbers = [number + 1 for file in files for number in range(len(file))]
    session.duck.register("STAGED", pyarrow.table({"N": pyarrow.array(numbers, "int64"), **fields}))
    select = re.sub(r"\$(\d+)", r"F\1", select.replace("METADATA$FILE_ROW_NUMBER", "N"))
    session.fakesnow(f"INSERT INTO {table} {into} SELECT {select} FROM STAGED")
    return texts(["status", "rows_loaded"], [{"status": "LOADED", "rows_loaded": len(rows)}])
