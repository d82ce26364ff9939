"""Roles, users, warehouses, integrations and grants are accepted and have no effect. Nothing checks a privilege."""

from engine import NAME, Result, parts_of, quoted, statement


@statement(
    r"(USE ROLE|GRANT|REVOKE|ALTER ACCOUNT|DESCRIBE INTEGRATION|CREATE DATABASE IF NOT EXISTS"
    r"|(CREATE|ALTER) (ROLE|USER|WAREHOUSE|STORAGE INTEGRATION)) .*"
)
def accept(session, match):
    return Result()


@statement(rf"CREATE SCHEMA IF NOT EXISTS ({NAME}) DEFAULT_DDL_COLLATION = ''")
def schema_with_collation(session, match):
    return session.fakesnow(f"CREATE SCHEMA IF NOT EXISTS {quoted(*parts_of(match[1]))}")
