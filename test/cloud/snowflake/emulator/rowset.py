"""Results in Snowflake's JSON form. fakesnow answers in Arrow, which the Node driver cannot read."""

import datetime
import re
from decimal import Decimal

from fakesnow.rowtype import describe_as_rowtype, duckdb_to_sf_type

EPOCH = datetime.datetime(1970, 1, 1)


def type_info(name, duck_type):
    """Snowflake's description of a column that has this type in DuckDB."""
    if re.fullmatch(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?", duck_type):
        duck_type = "BIGINT"
    elif duck_type not in duckdb_to_sf_type and not re.fullmatch(r"DECIMAL\(.*\)", duck_type):
        duck_type = "DOUBLE" if duck_type == "FLOAT" else "JSON"
    return describe_as_rowtype([(name, duck_type, None, None, None, None)])[0]


def seconds(delta):
    return f"{Decimal(delta // datetime.timedelta(microseconds=1)).scaleb(-6):.9f}"


def cell(value):
    if value is None:
        return None
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None:
            return seconds(value - EPOCH)
        # The offset is in minutes, plus a day.
        return f"{seconds(value - EPOCH.replace(tzinfo=datetime.UTC))} 1440"
    if isinstance(value, datetime.date):
        return str((value - EPOCH.date()).days)
    if isinstance(value, datetime.time):
        return seconds(datetime.datetime.combine(EPOCH, value) - EPOCH)
    if isinstance(value, bytes):
        return value.hex().upper()
    if isinstance(value, float):
        # Only Arrow results have all of a float's digits.
        return f"{value:.10g}"
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def to_json(result, parameters):
    return {
        "queryResultFormat": "json",
        "version": 1,
        "parameters": [{"name": name, "value": value} for name, value in parameters.items()],
        "rowtype": [type_info(name, type_) for name, type_ in result.columns],
        "rowset": [[cell(value) for value in row] for row in result.rows],
        "total": len(result.rows),
        "returned": len(result.rows),
    }
