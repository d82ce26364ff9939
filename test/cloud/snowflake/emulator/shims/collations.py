"""DEFAULT_DDL_COLLATION on a schema or table, collations that ignore case, and the functions that refuse collated text."""

import re

import catalog
from engine import NAME, TEXT, Refused, Result, parts_of, quoted, rewrite, statement, texts
from sqlglot import exp

DEFAULTS = {}
# Pairs of a database and a column's name, which is as far as a column is traced.
COLLATED = set()
PARAMETER = rf"DEFAULT_DDL_COLLATION = ({TEXT})"


@statement(rf"ALTER SCHEMA ({NAME}) SET {PARAMETER}")
def set_default(session, match):
    DEFAULTS[session.database, parts_of(match[1])[-1]] = match[2]
    return Result()


@statement(rf"ALTER TABLE ({NAME}) (?:SET ({PARAMETER})|UNSET DEFAULT_DDL_COLLATION)")
def set_own_default(session, match):
    name = session.resolve(match[1])
    notes = catalog.require(session, name)[1]
    options = re.sub(rf"{PARAMETER}\s*", "", notes.get("options", ""))
    catalog.note(session, name, {**notes, "options": f"{match[2] or ''} {options}".strip()})
    return Result()


def default_of(session, table):
    """The collation that a table's new columns get, as a constant, and where it is set."""
    if own := re.search(PARAMETER, catalog.require(session, table)[1].get("options", "")):
        return own[1], "TABLE"
    return (DEFAULTS[table[:2]], "SCHEMA") if table[:2] in DEFAULTS else ("''", "")


@statement(rf"SHOW PARAMETERS LIKE 'DEFAULT_DDL_COLLATION' IN TABLE ({NAME})")
def show_default(session, match):
    value, level = default_of(session, session.resolve(match[1]))
    return texts(["key", "value", "level"], [{"key": "DEFAULT_DDL_COLLATION", "value": value[1:-1], "level": level}])


def collation_of(column):
    return (re.search("COLLATE '([^']*)'", column["clauses"], re.I) or ("", ""))[1]


def remember(session, table, column, inherits):
    if column["info"]["type"].upper() != "TEXT":
        return
    if inherits and table[:2] in DEFAULTS and "COLLATE" not in column["clauses"].upper():
        if (default := default_of(session, table)[0]) != "''":
            column["clauses"] = f"COLLATE {default} {column['clauses']}".strip()
    if collation_of(column):
        COLLATED.add((session.database, column["name"]))
    if "-ci" in collation_of(column):
        session.duck.execute(f"ALTER TABLE {quoted(*table)} ALTER {quoted(column['name'])} TYPE VARCHAR COLLATE NOCASE")


def call(name, argument):
    return exp.Anonymous(this=name, expressions=[argument])


@rewrite
def collate(session, node):
    if isinstance(node, exp.Collate):
        plain = exp.Paren(this=node.this)
        if any(database == session.database for database, _ in COLLATED):
            plain = call('"decode"', call("encode", exp.cast(node.this, "VARCHAR")))
        if "-ci" in node.expression.name:
            return exp.Paren(this=exp.Collate(this=plain, expression=exp.var("NOCASE")))
        return plain
    # Another shim may have taken a call's place by now, so this one looks from the column upwards.
    if isinstance(node, exp.Column) and (session.database, node.name) in COLLATED:
        inner, outer = node, node.parent
        while outer is not None and not isinstance(outer, (exp.Select, exp.Collate)):
            is_regexp = isinstance(outer, (exp.RegexpLike, exp.RegexpExtract, exp.RegexpReplace))
            if (is_regexp or (isinstance(outer, exp.Trim) and outer.expression)) and outer.this is inner:
                raise Refused(2402, "0A000", f"SQL compilation error: Function {outer.key.upper()} does not support collation.")
            inner, outer = outer, outer.parent
    return node
