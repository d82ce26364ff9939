"""COMMENT ON, and what fakesnow's INFORMATION_SCHEMA lacks: declared types in COLUMNS, and views in TABLES."""

import re

import catalog
from engine import NAME, PART, TEXT, Result, missing, parts_of, quoted, statement
from shims.views import VIEWS

COLUMNS = rf"({PART})\.INFORMATION_SCHEMA\.COLUMNS\b"
TABLES = COLUMNS.replace("COLUMNS", "TABLES")
FIELDS = """TABLE_SCHEMA TABLE_NAME COLUMN_NAME ORDINAL_POSITION IS_NULLABLE DATA_TYPE
    CHARACTER_MAXIMUM_LENGTH NUMERIC_PRECISION NUMERIC_SCALE DATETIME_PRECISION""".split()


@statement(rf"COMMENT ON COLUMN ({NAME})\.({PART}) IS ({TEXT})")
def comment_on_column(session, match):
    name = session.resolve(match[1])
    column = next((one for one in catalog.columns(session, name) if [one["name"]] == parts_of(match[2])), None)
    if not column:
        raise missing("Column", match[2])
    others = re.sub(rf"\s*COMMENT {TEXT}", "", column["clauses"], flags=re.I)
    catalog.note(session, name, {"info": column["info"], "clauses": f"{others} COMMENT {match[3]}"}, column["name"])
    return Result()


@statement(rf"COMMENT ON TABLE ({NAME}) IS ({TEXT})")
def comment_on_table(session, match):
    name = session.resolve(match[1])
    notes = catalog.require(session, name)[1]
    others = re.sub(rf"\s*COMMENT\s*=\s*{TEXT}", "", notes.get("options", ""), flags=re.I)
    catalog.note(session, name, {**notes, "options": f"{others} COMMENT = {match[2]}".strip()})
    return Result()


def listed(schema, table, position, column):
    info, family = column["info"], catalog.spelled(column["info"]).split("(")[0].replace("VARCHAR", "TEXT")
    nullable = "NO" if re.search("NOT NULL|PRIMARY KEY", column["clauses"], re.I) else "YES"
    numeric = [info["precision"], info["scale"]] if family == "NUMBER" else [None, None]
    length, fraction = info["length"] if family == "TEXT" else None, info["scale"] if family.startswith("TIME") else None
    values = [schema, table, column["name"], position, nullable, family, length, *numeric, fraction]
    return "(" + ", ".join("NULL" if value is None else repr(value) for value in values) + ")"


def listing(rows, fields):
    return f"(SELECT * FROM (VALUES {', '.join(rows)}) AS V ({', '.join(fields)}))"


def table_rows(session, database, counted=False):
    rows = []
    for schema, table, kind, notes in catalog.objects(session, database):
        options = VIEWS.get((database, schema, table), {}).get("properties", "") if kind == "VIEW" else notes.get("options", "")
        comment = re.search(rf"COMMENT\s*=?\s*({TEXT})", options, re.I)
        names = ", ".join(map(repr, [schema, table, kind.replace("TABLE", "BASE TABLE")]))
        count = "NULL"
        if counted and kind == "TABLE":
            (count,) = session.duck.execute(f"SELECT count(*) FROM {quoted(database, schema, table)}").fetchone()
        rows.append(f"({names}, {comment[1] if comment else 'NULL'}, {count})")
    return listing(rows or ["(NULL, NULL, NULL, NULL, NULL)"], [*FIELDS[:2], "TABLE_TYPE", "COMMENT", "ROW_COUNT"])


@statement(rf"SELECT [\w, ]+ FROM {TABLES}\s+WHERE .*")
def tables(session, match):
    rows = table_rows(session, parts_of(match[1])[0], "ROW_COUNT" in match[0])
    return session.fakesnow(re.sub(TABLES, lambda _: rows, match[0]))


@statement(rf"SELECT .*?{COLUMNS}.*")
def information_schema(session, match):
    (database,) = parts_of(match[1])
    rows = [
        listed(schema, table, position, column)
        for schema, table, _, _ in catalog.objects(session, database)
        for position, column in enumerate(catalog.columns(session, (database, schema, table)), 1)
    ]
    sql = re.sub(COLUMNS, lambda _: listing(rows, FIELDS), match[0])
    return session.fakesnow(re.sub(TABLES, lambda _: table_rows(session, database), sql))
