"""Masking and row access policies on a table, as attachments that can be listed and taken off. They hide nothing."""

import re

import catalog
from engine import NAME, PART, TEXT, Result, parts_of, statement, texts, unquote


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


@statement(rf"SELECT POLICY_NAME FROM TABLE\({NAME}\.POLICY_REFERENCES\(\s*REF_ENTITY_NAME => ({TEXT}).*")
def policy_references(session, match):
    """A tag whose name ends in _MASKED stands for one that carries a masking policy."""
    name = session.resolve(unquote(match[1]))
    clauses = [catalog.require(session, name)[1].get("options", ""), *(c["clauses"] for c in catalog.columns(session, name))]
    names = re.findall(rf"POLICY ({NAME})|TAG \(([\w.]+_MASKED)", " ".join(clauses))
    return texts(["POLICY_NAME"], [{"POLICY_NAME": policy or tag} for policy, tag in names])
