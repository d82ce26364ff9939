"""What Snowflake knows of a table and DuckDB does not. It is kept as JSON in DuckDB's comments, so it follows renames."""

import json
import re

from engine import TEXT, missing, quoted
from rowset import type_info


def split(text, separator):
    """Cuts SQL at each separator that is outside quotes, comments and parentheses."""
    pieces, depth, start = [], 0, 0
    for token in re.finditer(rf"""{TEXT}|"[^"]*"|\$\$.*?\$\$|--[^\n]*|/\*.*?\*/|[(){separator}]""", text, re.S):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if token[0] == separator and depth == 0:
            pieces.append(text[start : token.start() + (separator == ")")])
            start = token.end()
    return [piece.strip() for piece in [*pieces, text[start:]] if piece.strip()]


def objects(session, database, schema=None):
    """Tables and views, each as its schema, name, kind and notes."""
    where = "WHERE database_name = $1 AND schema_name = coalesce($2, schema_name) AND NOT starts_with(schema_name, '_fs')"
    rows = session.duck.execute(
        f"""SELECT schema_name, table_name, 'TABLE', comment FROM duckdb_tables() {where}
        UNION ALL SELECT schema_name, view_name, 'VIEW', comment FROM duckdb_views() {where} AND NOT internal""",
        [database, schema],
    ).fetchall()
    return [(*row[:3], json.loads(row[3] or "{}")) for row in rows]


def find(session, name):
    """The kind and notes of a table or view, or None. As in Snowflake, the case of a name matters."""
    return next(((kind, notes) for _, own, kind, notes in objects(session, *name[:2]) if own == name[2]), None)


def require(session, name):
    if found := find(session, name):
        return found
    raise missing("Table", ".".join(name))


def require_schema(session, database, schema):
    found = "SELECT 1 FROM duckdb_schemas() WHERE database_name = ? AND schema_name = ?"
    if not session.duck.execute(found, [database, schema]).fetchall():
        raise missing("Schema", f"{database}.{schema}")


def note(session, name, notes, column=None):
    target = f"COLUMN {quoted(*name, column)}" if column else f"TABLE {quoted(*name)}"
    session.duck.execute(f"COMMENT ON {target} IS '" + json.dumps(notes).replace("'", "''") + "'")


def spelled(info):
    """A type as GET_DDL and DESCRIBE write it."""
    kind = info["type"].upper()
    if kind == "FIXED":
        return f"NUMBER({info['precision']},{info['scale']})"
    if kind == "TEXT":
        return f"VARCHAR({info['length']})"
    return f"{kind}({info['scale']})" if kind.startswith("TIME") else {"REAL": "FLOAT"}.get(kind, kind)


def expression(column):
    """What computes a virtual column, in its brackets, or the empty string."""
    return split(column["clauses"][2:], ")")[0] if re.match(r"AS\s*\(", column["clauses"], re.I) else ""


def columns(session, name):
    """Each column's name, its type as SHOW COLUMNS gives it, and the clauses that were written after the type."""
    kind, _ = require(session, name)
    noted = "SELECT column_name, comment FROM duckdb_columns() WHERE (database_name, schema_name, table_name) = (?, ?, ?)"
    notes = dict(session.duck.execute(noted, name).fetchall()) if kind == "TABLE" else {}
    found = []
    for column, duck_type, *_ in session.duck.execute(f"DESCRIBE {quoted(*name)}").fetchall():
        info = {key: type_info(column, duck_type)[key] for key in ("type", "precision", "scale", "length")}
        found.append({"name": column, "info": info, "clauses": "", **json.loads(notes.get(column) or "{}")})
    return found
