"""Masking and row access policies on a table, as attachments that can be listed and taken off. They hide nothing."""

import re

import catalog
from engine import NAME, PART, TEXT, Result, missing, parts_of, statement, texts, unquote


@statement(rf"ALTER TABLE ({NAME}) DROP ALL ROW ACCESS POLICIES")
def drop_row_policies(session, match):
    name = session.resolve(match[1])
    notes = catalog.require(session, name)[1]
    options = re.sub(rf"WITH ROW ACCESS POLICY {NAME} ON \([^)]*\)", "", notes["options"])
    catalog.note(session, name, {**notes, "options": options})
    return Result()


@statement(rf"ALTER TABLE ({NAME}) ALTER COLUMN ({PART}) UNSET MASKING POLICY")
def unset_masking_policy(session, match):
    name, (column,) = session.resolve(match[1]), parts_of(match[2])
    found = next(each for each in catalog.columns(session, name) if each["name"] == column)
    clauses = re.sub(rf"WITH MASKING POLICY {NAME}", "", found["clauses"])
    catalog.note(session, name, {"info": found["info"], "clauses": clauses}, column)
    return Result()


def attached(session, literal, pattern):
    name = session.resolve(unquote(literal))
    clauses = [catalog.require(session, name)[1].get("options", ""), *(c["clauses"] for c in catalog.columns(session, name))]
    return re.findall(pattern, " ".join(clauses))


@statement(rf"SELECT POLICY_NAME AS (\w+) FROM TABLE\({NAME}\.POLICY_REFERENCES\(REF_ENTITY_NAME => ({TEXT}).*")
def policy_references(session, match):
    """A tag named …_MASKED stands for one that carries a policy, and …_SECRET for one whose policy the role may not see."""
    if attached(session, match[2], r"TAG \(([\w.]+_SECRET)"):
        raise missing("Policy", "?")
    names = attached(session, match[2], rf"POLICY ({NAME})") + attached(session, match[2], r"TAG \(([\w.]+_MASKED)")
    return texts([match[1]], [{match[1]: name} for name in names])


@statement(rf"SELECT TAG_NAME AS (\w+) FROM TABLE\({NAME}\.TAG_REFERENCES_ALL_COLUMNS\(({TEXT}).*")
def tag_references(session, match):
    return texts([match[1]], [{match[1]: name} for name in attached(session, match[2], r"TAG \(([\w.]+)")])
