"""ALTER SESSION SET with several parameters. Results carry them, and the driver formats times by them."""

from catalog import split
from engine import Result, statement, texts


@statement(r"ALTER SESSION SET (.*)")
def alter_session(session, match):
    for setting in split(match[1], ","):
        name, value = setting.split("=", 1)
        session.parameters[name.strip().upper()] = value.strip().strip("'")
    return Result()


@statement(r"SHOW PARAMETERS LIKE '(\w+)' IN SESSION")
def show_session_parameter(session, match):
    return texts(["key", "value"], [{"key": match[1], "value": session.parameters.get(match[1], "")}])
