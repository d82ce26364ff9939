"""DEFAULT_DDL_COLLATION on a schema, and regular expressions that refuse a collated column. Nothing sorts by a collation."""

import re

from engine import NAME, TEXT, Refused, Result, parts_of, rewrite, statement
from sqlglot import exp

DEFAULTS = {}
# Pairs of a database and a column's name, which is as far as a column is traced.
COLLATED = set()


@statement(rf"ALTER SCHEMA ({NAME}) SET DEFAULT_DDL_COLLATION = ({TEXT})")
def set_default(session, match):
    DEFAULTS[session.database, parts_of(match[1])[-1]] = match[2]
    return Result()


def remember(session, table, column):
    if table[:2] in DEFAULTS and column["info"]["type"] == "TEXT" and "COLLATE" not in column["clauses"].upper():
        column["clauses"] = f"COLLATE {DEFAULTS[table[:2]]} {column['clauses']}".strip()
    if re.search("COLLATE '[^']", column["clauses"], re.I):
        COLLATED.add((session.database, column["name"]))


@rewrite
def collate(session, node):
    if isinstance(node, exp.Collate) and node.expression.name == "":
        plain = exp.Paren(this=node.this)
        plain.meta["uncollated"] = True
        return plain
    if isinstance(node, (exp.RegexpLike, exp.RegexpExtract, exp.RegexpReplace)):
        for part in node.this.walk(prune=lambda each: "uncollated" in each.meta):
            if isinstance(part, exp.Column) and (session.database, part.name) in COLLATED:
                raise Refused(2402, "0A000", f"SQL compilation error: Function {node.sql_name()} does not support collation.")
    return node
