"""SHOW COLUMNS, TABLES and OBJECTS, and DESCRIBE TABLE, with the declared types and the fields that fakesnow leaves out."""

import json
import re

import catalog
from engine import NAME, TEXT, parts_of, quoted, statement, texts, unquote
from shims.collations import collation_of


def clause(pattern, text):
    found = re.search(pattern, text, re.I)
    return found[1] if found else ""


@statement(rf"SHOW COLUMNS IN (?:TABLE |VIEW )?({NAME})")
def show_columns(session, match):
    rows = []
    for column in catalog.columns(session, session.resolve(match[1])):
        comment = clause(rf"COMMENT ({TEXT})", column["clauses"])
        clauses = column["clauses"].replace(comment, "")
        info = {key: value for key, value in column["info"].items() if value is not None}
        if collation := collation_of(column):
            info["collation"] = collation
        nullable = not clause("(NOT NULL|PRIMARY KEY)", clauses)
        rows.append(
            {
                "column_name": column["name"],
                "data_type": json.dumps({**info, "type": info["type"].upper(), "nullable": nullable}),
                "default": clause(rf"DEFAULT ({TEXT}|\S+)", clauses),
                "expression": catalog.expression(column),
                "autoincrement": clause("(AUTOINCREMENT|IDENTITY)", clauses),
                "comment": comment and unquote(comment),
            }
        )
    return texts(["column_name", "data_type", "default", "expression", "comment", "autoincrement"], rows)


@statement(rf"DESC(?:RIBE)? TABLE ({NAME})")
def describe_table(session, match):
    rows = [
        {
            "name": column["name"],
            "type": catalog.spelled(column["info"]) + clause(rf"( COLLATE {TEXT})", " " + column["clauses"]),
            "policy name": clause(rf"MASKING POLICY ({NAME})", column["clauses"]) or None,
        }
        for column in catalog.columns(session, session.resolve(match[1]))
    ]
    return texts(["name", "type", "policy name"], rows)


@statement(rf"SHOW (TABLES|OBJECTS) LIKE ({TEXT}) IN SCHEMA ({NAME})")
def show_objects(session, match):
    database, schema = [session.database, *parts_of(match[3])][-2:]
    catalog.require_schema(session, database, schema)
    like = re.escape(unquote(match[2])).replace("%", ".*").replace("_", ".")
    tables = match[1].upper() == "TABLES"
    rows = []
    for _, name, kind, notes in catalog.objects(session, database, schema):
        if not re.fullmatch(like, name, re.I | re.S) or (tables and kind != "TABLE"):
            continue
        row = {"name": name, "database_name": database, "schema_name": schema, "kind": kind, "owner": "DRIFTLINE"}
        if tables:
            options = notes.get("options", "")
            (row["rows"],) = session.duck.execute(f"SELECT count(*) FROM {quoted(database, schema, name)}").fetchone()
            row["kind"] = notes.get("kind", kind)
            row["retention_time"] = clause(r"DATA_RETENTION_TIME_IN_DAYS = (\d+)", options) or "1"
            row["change_tracking"] = "ON" if clause("(CHANGE_TRACKING = TRUE)", options) else "OFF"
        rows.append(row)
    fields = ["name", "database_name", "schema_name", "kind", "owner", "rows", "retention_time", "change_tracking"]
    return texts(fields, rows)


@statement(rf"SHOW EXPORTED KEYS IN TABLE ({NAME})")
def exported_keys(session, match):
    database, _, table = session.resolve(match[1])
    keys = [(name, text) for _, name, _, notes in catalog.objects(session, database) for text in notes.get("constraints", [])]
    rows = [{"fk_table_name": name} for name, text in keys if parts_of(clause(rf"REFERENCES ({NAME})", text))[-1:] == [table]]
    return texts(["fk_table_name"], rows)
