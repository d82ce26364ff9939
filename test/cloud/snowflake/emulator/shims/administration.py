"""Roles, users, warehouses, integrations and grants are accepted and have no effect. Nothing checks a privilege."""

from engine import NAME, Result, parts_of, quoted, rewrite, statement, texts
from sqlglot import exp


# By database, since each test has a database in place of an account.
ACCOUNT_PARAMETERS = {}


@statement(r"ALTER ACCOUNT SET (\w+) = '(\w+)'")
def set_account_parameter(session, match):
    ACCOUNT_PARAMETERS[session.database, match[1]] = match[2]
    return Result()


@statement(r"SHOW PARAMETERS LIKE '(\w+)' IN ACCOUNT")
def show_account_parameter(session, match):
    return texts(["key", "value"], [{"key": match[1], "value": ACCOUNT_PARAMETERS.get((session.database, match[1]), "")}])


@statement(
    r"(USE ROLE|GRANT|REVOKE|DESCRIBE INTEGRATION|CREATE DATABASE IF NOT EXISTS"
    r"|(CREATE|ALTER|DROP) (ROLE|DATABASE ROLE|USER|WAREHOUSE|STORAGE INTEGRATION)) .*"
)
def accept(session, match):
    return Result()


@statement(rf"CREATE SCHEMA IF NOT EXISTS ({NAME}) DEFAULT_DDL_COLLATION = ''")
def schema_with_collation(session, match):
    return session.fakesnow(f"CREATE SCHEMA IF NOT EXISTS {quoted(*parts_of(match[1]))}")


@rewrite
def current_role_and_warehouse(session, node):
    """Every session has the ones that the set-up makes."""
    if isinstance(node, (exp.CurrentRole, exp.CurrentWarehouse)):
        return exp.Literal.string("DRIFTLINE")
    return node
