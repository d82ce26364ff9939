"""DROP of schemas, views, dynamic tables and procedures, and procedures as SHOW lists them. A procedure cannot be called."""

import re

import catalog
from engine import NAME, Result, missing, parts_of, quoted, statement, texts
from shims.views import VIEWS

PROCEDURES = {}


@statement(rf"DROP (?:VIEW|DYNAMIC TABLE) (IF EXISTS )?({NAME})")
def drop_view(session, match):
    name = session.resolve(match[2])
    if VIEWS.pop(name, None) is None and not match[1]:
        raise missing("View", ".".join(name))
    return session.fakesnow(f"DROP VIEW IF EXISTS {quoted(*name)}")


@statement(rf"DROP SCHEMA IF EXISTS ({NAME})(?: CASCADE)?")
def drop_schema(session, match):
    schema = (session.database, *parts_of(match[1]))[-2:]
    for name in [name for name in VIEWS if name[:2] == schema]:
        del VIEWS[name]
    session.duck.execute(f"DROP SCHEMA IF EXISTS {quoted(*schema)} CASCADE")
    return Result()


@statement(rf"CREATE (?:OR REPLACE )?PROCEDURE ({NAME})\s*\((.*?)\)\s+RETURNS (\w+).*")
def create_procedure(session, match):
    name = session.resolve(match[1])
    arguments = [argument.upper().split() for argument in catalog.split(match[2], ",")]
    shown = ", ".join("DEFAULT " * ("DEFAULT" in words) + words[1] for words in arguments)
    PROCEDURES[name, tuple(words[1] for words in arguments)] = f"{name[2]}({shown}) RETURN {match[3].upper()}"
    return Result()


@statement(rf"DROP PROCEDURE IF EXISTS ({NAME})\((.*)\)")
def drop_procedure(session, match):
    PROCEDURES.pop((session.resolve(match[1]), tuple(re.findall(r"\w+", match[2]))), None)
    return Result()


@statement(rf"SHOW PROCEDURES IN SCHEMA ({NAME})")
def show_procedures(session, match):
    built_in = {"name": "SYSTEM$SEND_EMAIL", "is_builtin": "Y", "arguments": "SYSTEM$SEND_EMAIL(VARCHAR) RETURN BOOLEAN"}
    rows = [
        {"name": name[2], "schema_name": name[1], "is_builtin": "N", "arguments": shown}
        for (name, _), shown in PROCEDURES.items()
        if list(name[:2]) == parts_of(match[1])
    ]
    return texts(["name", "schema_name", "is_builtin", "arguments"], [built_in, *rows])
