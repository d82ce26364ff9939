"""Scalar SQL functions, as DuckDB's macros. A view finds one without a schema only in its own."""

from catalog import split
from engine import NAME, Refused, Result, parts_of, quoted, statement, texts
from sqlglot import exp

FUNCTIONS = set()


@statement(rf"CREATE (?:OR REPLACE )?FUNCTION ({NAME})\s*\((.*?)\)\s+RETURNS \w+ AS \$\$(.*)\$\$")
def create_function(session, match):
    name = session.resolve(match[1])
    arguments = ", ".join(argument.split()[0] for argument in split(match[2], ","))
    session.duck.execute(f"CREATE OR REPLACE MACRO {quoted(*name)}({arguments}) AS {match[3]}")
    FUNCTIONS.add(name)
    return Result()


@statement(rf"SHOW USER FUNCTIONS IN SCHEMA ({NAME})")
def show_functions(session, match):
    return texts(["name"], [{"name": name[2]} for name in FUNCTIONS if list(name[:2]) == parts_of(match[1])])


def resolve_calls(view, body):
    for call in list(body.find_all(exp.Anonymous)):
        name = call.name.upper()
        # fakesnow expects a function's name to have no quotes.
        call.set("this", call.name)
        if isinstance(call.parent, exp.Dot) or not any(each[::2] == (view[0], name) for each in FUNCTIONS):
            continue
        if (*view[:2], name) not in FUNCTIONS:
            raise Refused(2140, "42601", f"SQL compilation error:\nUnknown function {name}.")
        call.replace(exp.Dot.build([exp.to_identifier(view[1], quoted=True), call.copy()]))
