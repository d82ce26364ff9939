"""CREATE TABLE and its LIKE and CLONE, ADD COLUMN and SET DATA TYPE, keeping the declared types and clauses.

fakesnow forgets them, enforces keys that Snowflake does not, and allows changes of type that Snowflake refuses.
"""

import re

import catalog
from engine import NAME, PART, TEXT, Refused, Result, parts_of, quoted, statement
from shims import collations

CREATE = rf"CREATE (OR REPLACE )?(TRANSIENT |TEMPORARY )?TABLE (IF NOT EXISTS )?({NAME})"
TYPE = r"(DOUBLE PRECISION|TIMESTAMP WITH TIME ZONE|\w+)\s*(?:\((\d+)(?:,\s*(\d+))?\))?"
KINDS = {
    "FIXED": "NUMBER|DECIMAL|NUMERIC|(BIG|SMALL|TINY)?INT|INTEGER",
    "TEXT": "VARCHAR|STRING|TEXT|CHAR",
    "REAL": "FLOAT|REAL|DOUBLE.*",
    "TIMESTAMP_NTZ": "TIMESTAMP|DATETIME|TIMESTAMPNTZ",
    "TIMESTAMP_TZ": "TIMESTAMPTZ|TIMESTAMP WITH TIME ZONE",
}


def parse_column(text):
    name, word, first, second, clauses = re.fullmatch(rf"({PART})\s+{TYPE}\s*(.*)", text, re.S | re.I).groups()
    kind = next((kind for kind, words in KINDS.items() if re.fullmatch(words, word, re.I)), word.upper())
    if re.fullmatch("CURRENT_(DATE|TIME|TIMESTAMP|USER)|LOCALTIME(STAMP)?", parts_of(name)[0]):
        raise Refused(2078, "42000", f"SQL compilation error: invalid column definition name '{name}' (ANSI reserved)")
    info = {"type": kind}
    if kind == "FIXED":
        info |= {"precision": int(first or 38), "scale": int(second or 0)}
    elif kind == "TEXT":
        info["length"] = int(first or (1 if word.upper() == "CHAR" else 16777216))
    elif kind.startswith("TIME"):
        info |= {"precision": 0, "scale": int(first or 9)}
    return {"name": parts_of(name)[0], "info": info, "clauses": clauses}


def runnable(column):
    """The part of a column's definition that bears on its values."""
    kept = rf"\bNOT NULL|\bDEFAULT (?:{TEXT}|CAST\(.*? AS \w+(?:\([\d,]+\))?\)|[\w.-]+(?:\(\))?)|\bAUTOINCREMENT(?: START \d+ INCREMENT \d+)?"
    clauses = re.findall(kept, re.sub(rf"COMMENT {TEXT}", "", column["clauses"], flags=re.I), re.I)
    if computed := catalog.expression(column):
        clauses = [f"AS {computed}"]
    return " ".join([quoted(column["name"]), re.sub(r"^(TIME\w*)\(\d\)", r"\1", catalog.spelled(column["info"])), *clauses])


def create(session, match, columns, notes, inherits=True):
    name = session.resolve(match[4])
    catalog.require_schema(session, *name[:2])
    if catalog.find(session, name) and not match[1]:
        if match[3]:
            return Result()
        raise Refused(2002, "42710", f"SQL compilation error:\nObject '{name[2]}' already exists.")
    session.fakesnow(f"CREATE OR REPLACE TABLE {quoted(*name)} ({', '.join(map(runnable, columns))})")
    catalog.note(session, name, {**notes, "kind": (match[2] or "TABLE").strip().upper()})
    for column in columns:
        note_column(session, name, column, inherits)
    return Result()


def note_column(session, name, column, inherits=True):
    collations.remember(session, name, column, inherits)
    catalog.note(session, name, {"info": column["info"], "clauses": column["clauses"]}, column["name"])


@statement(rf"{CREATE}\s*(\(.*?)")
def create_table(session, match):
    body = catalog.split(match[5], ")")[0]
    options = match[5][len(body) :].strip()
    if re.match(r"AS\b", options, re.I):
        return None
    # Snowflake keeps no comments in a table's definition.
    body = re.sub(rf'({TEXT}|"[^"]*")|--[^\n]*', lambda found: found[1] or "", body)
    items = catalog.split(body[1:-1], ",")
    constraints = [item for item in items if re.match(r"(CONSTRAINT|PRIMARY KEY|UNIQUE|FOREIGN KEY)\b", item, re.I)]
    columns = [parse_column(item) for item in items if item not in constraints]
    return create(session, match, columns, {"constraints": constraints, "options": options})


@statement(rf"{CREATE} (LIKE|CLONE) ({NAME})(?: COPY GRANTS)?")
def copy_table(session, match):
    source = session.resolve(match[6])
    notes = catalog.require(session, source)[1]
    if match[5].upper() == "CLONE" and notes.get("kind") == "TRANSIENT" and not match[2]:
        raise Refused(2120, "0A000", "Transient object cannot be cloned to a permanent object.")
    if match[3] and catalog.find(session, session.resolve(match[4])):
        return Result()
    create(session, match, catalog.columns(session, source), notes, inherits=False)
    if match[5].upper() == "CLONE":
        stored = ", ".join(quoted(column["name"]) for column in catalog.columns(session, source) if not catalog.expression(column))
        session.duck.execute(f"INSERT INTO {quoted(*session.resolve(match[4]))} SELECT {stored} FROM {quoted(*source)}")
    return Result()


@statement(rf"ALTER TABLE ({NAME}) ADD (?:COLUMN )?(IF NOT EXISTS )?(?!CONSTRAINT|PRIMARY|ROW ACCESS)(.*?)")
def add_columns(session, match):
    name = session.resolve(match[1])
    for column in map(parse_column, catalog.split(match[3], ",")):
        session.fakesnow(f"ALTER TABLE {quoted(*name)} ADD COLUMN {match[2] or ''}{runnable(column)}")
        note_column(session, name, column)
    return Result()


@statement(rf"ALTER TABLE ({NAME}) (?:ALTER|MODIFY) (?:COLUMN )?({PART}) (?:SET DATA )?TYPE (.*?)")
def set_type(session, match):
    name, new = session.resolve(match[1]), parse_column(f"{match[2]} {match[3]}")
    old = next(column for column in catalog.columns(session, name) if column["name"] == new["name"])
    before, after = old["info"], new["info"]
    same = before["type"].upper() == after["type"] and before.get("scale") == after.get("scale")
    collated = ["COLLATE" in column["clauses"].upper() for column in (old, new)]
    if not same or after.get("length", 0) < (before.get("length") or 0) or collated[0] != collated[1]:
        types = f"from type {catalog.spelled(before)} to {catalog.spelled(after)}"
        raise Refused(2108, "22000", f"SQL compilation error: cannot change column {new['name']} {types}")
    session.fakesnow(f"ALTER TABLE {quoted(*name)} ALTER COLUMN {match[2]} SET DATA TYPE {catalog.spelled(after)}")
    note_column(session, name, {**old, "info": after}, inherits=False)
    return Result()
