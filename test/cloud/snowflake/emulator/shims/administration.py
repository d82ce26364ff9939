"""Roles, users, warehouses, integrations and grants are accepted and have no effect. Nothing checks a privilege."""

from engine import NAME, Result, parts_of, quoted, rewrite, statement
from sqlglot import exp


@statement(
    r"(USE ROLE|GRANT|REVOKE|ALTER ACCOUNT|DESCRIBE INTEGRATION|CREATE DATABASE IF NOT EXISTS"
    r"|(CREATE|ALTER) (ROLE|USER|WAREHOUSE|STORAGE INTEGRATION)) .*"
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
