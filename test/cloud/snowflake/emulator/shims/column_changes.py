"""SET and DROP NOT NULL, keeping the noted clauses in step."""

import re

import catalog
from engine import NAME, PART, Result, parts_of, quoted, statement


@statement(rf"ALTER TABLE ({NAME}) ALTER COLUMN ({PART}) (SET|DROP) NOT NULL")
def nullability(session, match):
    name, (column,) = session.resolve(match[1]), parts_of(match[2])
    found = next(each for each in catalog.columns(session, name) if each["name"] == column)
    session.duck.execute(f"ALTER TABLE {quoted(*name)} ALTER COLUMN {quoted(column)} {match[3]} NOT NULL")
    clauses = "NOT NULL " * (match[3].upper() == "SET") + re.sub(r"NOT NULL\s*", "", found["clauses"], flags=re.I)
    catalog.note(session, name, {"info": found["info"], "clauses": clauses.strip()}, column)
    return Result()
