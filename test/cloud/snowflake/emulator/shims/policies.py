"""Masking and row access policies, set on a table or through a tag, and the plan that shows a mask.

A policy hides nothing unless the test has created it, with one argument. The role has no privilege on any policy.
"""

import re

import catalog
import sqlglot
from engine import NAME, PART, TEXT, Result, parts_of, quoted, rewrite, statement, texts, unquote
from sqlglot import exp
from sqlglot.optimizer.simplify import simplify

# By database: each policy's argument and body, each tag's policy, and each schema's tags.
POLICIES, TAG_POLICIES, SCHEMA_TAGS = {}, {}, {}


def last(name):
    return parts_of(name)[-1]


@statement(rf"CREATE (?:MASKING|ROW ACCESS) POLICY ({NAME}) AS \((\w+) \w+\) RETURNS \w+ -> (.*?)")
def create_policy(session, match):
    POLICIES.setdefault(session.database, {})[last(match[1])] = (match[2].upper(), match[3])
    return Result()


@statement(rf"ALTER (?:MASKING|ROW ACCESS) POLICY ({NAME}) SET BODY -> (.*?)")
def alter_policy(session, match):
    policies = POLICIES[session.database]
    policies[last(match[1])] = (policies[last(match[1])][0], match[2])
    return Result()


@statement(rf"CREATE TAG {NAME}|ALTER TAG ({NAME}) SET MASKING POLICY ({NAME})")
def set_tag_policy(session, match):
    if match[1]:
        TAG_POLICIES[session.database, last(match[1])] = last(match[2])
    return Result()


@statement(rf"ALTER SCHEMA ({NAME}) SET TAG ({NAME}) = {TEXT}")
def tag_schema(session, match):
    SCHEMA_TAGS.setdefault((session.database, last(match[1])), []).append(last(match[2]))
    return Result()


@statement(rf"ALTER TABLE ({NAME}) ADD (ROW ACCESS POLICY {NAME} ON \({PART}\))")
def add_row_policy(session, match):
    name = session.resolve(match[1])
    notes = catalog.require(session, name)[1]
    catalog.note(session, name, {**notes, "options": f"{notes.get('options', '')} WITH {match[2]}"})
    return Result()


@statement(rf"ALTER TABLE ({NAME}) ALTER COLUMN ({PART}) SET (MASKING POLICY {NAME})")
def set_masking_policy(session, match):
    name, column = session.resolve(match[1]), last(match[2])
    found = next(each for each in catalog.columns(session, name) if each["name"] == column)
    catalog.note(session, name, {"info": found["info"], "clauses": f"{found['clauses']} WITH {match[3]}"}, column)
    return Result()


@statement(rf"ALTER TABLE ({NAME}) DROP ALL ROW ACCESS POLICIES")
def drop_row_policies(session, match):
    name = session.resolve(match[1])
    notes = catalog.require(session, name)[1]
    options = re.sub(rf"WITH ROW ACCESS POLICY {NAME} ON \([^)]*\)", "", notes["options"], flags=re.I)
    catalog.note(session, name, {**notes, "options": options})
    return Result()


@statement(rf"ALTER TABLE ({NAME}) ALTER COLUMN ({PART}) UNSET MASKING POLICY")
def unset_masking_policy(session, match):
    name, (column,) = session.resolve(match[1]), parts_of(match[2])
    found = next(each for each in catalog.columns(session, name) if each["name"] == column)
    clauses = re.sub(rf"WITH MASKING POLICY {NAME}", "", found["clauses"])
    catalog.note(session, name, {"info": found["info"], "clauses": clauses}, column)
    return Result()


def tags_of(name, column):
    return [*SCHEMA_TAGS.get(name[:2], []), *map(last, re.findall(rf"TAG \(({NAME})", column["clauses"]))]


@statement(rf"SELECT .* FROM TABLE\({NAME}\.POLICY_REFERENCES\(.*")
def policy_references(session, match):
    """It lists only the policies that the role may apply."""
    return texts(["policy_name"], [])


@statement(rf"SELECT COLUMN_NAME AS (\w+) FROM TABLE\({NAME}\.TAG_REFERENCES_ALL_COLUMNS\(({TEXT}).*")
def tag_references(session, match):
    name = session.resolve(unquote(match[2]))
    return texts([match[1]], [{match[1]: c["name"]} for c in catalog.columns(session, name) for _ in tags_of(name, c)])


def applied(session, policy, column):
    """A policy's body for a column, simplified as the compiler would for this role."""
    argument, body = POLICIES[session.database][policy]
    body = re.sub(rf"\b{argument}\b", lambda _: column, body.replace("CURRENT_ROLE()", "'DRIFTLINE'"), flags=re.I)
    return simplify(sqlglot.parse_one(body, dialect="snowflake")).sql("snowflake")


def protection(session, name, prefix=""):
    """The table's columns as the role reads them, and the condition for a row that it sees."""
    policies, values = POLICIES.get(session.database, {}), {}
    for column in catalog.columns(session, name):
        own = map(last, re.findall(rf"MASKING POLICY ({NAME})", column["clauses"], re.I))
        tagged = [TAG_POLICIES.get((session.database, tag)) for tag in tags_of(name, column) if column["info"]["type"].upper() == "TEXT"]
        policy = next((each for each in [*own, *tagged] if each in policies), None)
        plain = prefix + quoted(column["name"])
        values[column["name"]] = applied(session, policy, plain) if policy else plain
    row = re.search(rf"ROW ACCESS POLICY ({NAME}) ON \(({PART})\)", catalog.require(session, name)[1].get("options", ""), re.I)
    return values, applied(session, last(row[1]), prefix + quoted(last(row[2]))) if row and last(row[1]) in policies else "TRUE"


def stored_name(session, table):
    if session.database not in POLICIES or not isinstance(table, exp.Table) or not isinstance(table.this, exp.Identifier):
        return None
    name = session.resolve(".".join(part.sql("snowflake") for part in table.parts))
    # Of Driftline's own tables, only a backup has policies.
    is_own = name[1] == "DRIFTLINE" and "_BEFORE_" not in name[2]
    return name if not is_own and (catalog.find(session, name) or [None])[0] == "TABLE" else None


def parsed(sql):
    return sqlglot.parse_one(sql, dialect="snowflake")


@rewrite
def enforce(session, node):
    """A query reads through the policies. DELETE and MERGE reach only visible rows, and MERGE joins on masked keys."""
    if isinstance(node.parent, (exp.From, exp.Join)) and (name := stored_name(session, node)):
        values, visible = protection(session, name)
        items = ", ".join(f"{value} AS {quoted(column)}" for column, value in values.items())
        if visible != "TRUE" or any(value != quoted(column) for column, value in values.items()):
            alias = node.args["alias"].this if node.alias else node.this
            return parsed(f"SELECT {items} FROM {quoted(*name)} WHERE {visible}").subquery(alias.copy())
    if isinstance(node, exp.Delete) and (name := stored_name(session, node.this)):
        node.where(parsed(protection(session, name)[1]), copy=False)
    if isinstance(node, exp.Merge) and (name := stored_name(session, node.this)):
        values, visible = protection(session, name, f"{node.this.alias}.")
        for column in [each for each in node.args["on"].find_all(exp.Column) if each.table == node.this.alias]:
            column.replace(parsed(values[column.name]))
        node.set("on", exp.and_(node.args["on"], parsed(visible)))
    return node


@statement(rf"EXPLAIN USING TABULAR SELECT (.*) FROM ({NAME})")
def explain(session, match):
    name = session.resolve(match[2])
    values, _ = protection(session, name, f"{name[2]}.")
    expressions = ", ".join(values[last(column)] for column in catalog.split(match[1], ","))
    return texts(["operation", "expressions"], [{"operation": "Result", "expressions": expressions}])
