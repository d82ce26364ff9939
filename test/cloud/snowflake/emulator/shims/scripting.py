"""Anonymous Snowflake Scripting blocks: declared exceptions, IF … ELSE, RAISE, SQLROWCOUNT and one WHEN OTHER handler."""

import re
import time

from catalog import split
from engine import TEXT, Conflict, Refused, Result, statement, unquote

BLOCK = re.compile(r"(?:DECLARE\s(.*?))?BEGIN\s(.*)\sEXCEPTION\s+WHEN OTHER THEN\s(.*)\sEND;", re.S)


def run(session, body, exceptions, caught=None):
    row_count, taken = None, True
    for sql in split(body, ";"):
        if branch := re.fullmatch(r"IF \((.*)\) THEN (.*)", sql, re.S):
            condition = branch[1].replace("SQLROWCOUNT", "NULL" if row_count is None else str(row_count))
            taken, sql = session.execute(f"SELECT {condition}").rows[0][0], branch[2]
        elif sql.startswith("ELSE "):
            taken, sql = not taken, sql.removeprefix("ELSE ")
        if sql == "END IF":
            taken = True
        elif not taken:
            continue
        elif sql == "RAISE":
            raise caught
        elif sql.startswith("RAISE "):
            name = sql.removeprefix("RAISE ")
            raise uncaught(name, exceptions[name][0], "P0001", exceptions[name][1])
        else:
            session.record(sql, inner=True)
            try:
                result = session.execute(sql)
            except Refused as error:
                raise uncaught("STATEMENT_ERROR", error.code, error.state, error.message) from None
            # SQLROWCOUNT is NULL after anything but DML.
            row_count = result.rows[0][0] if re.match("INSERT|UPDATE|DELETE|MERGE", sql) else None


def uncaught(kind, code, state, message):
    return Refused(code, state, f"Uncaught exception of type '{kind}' on line 1 at position 0 : {message}")


@statement(rf"EXECUTE IMMEDIATE ({TEXT})", alone=False)
def execute_immediate(session, match):
    block = unquote(match[1])
    session.record(block, inner=True)
    declarations, body, handler = BLOCK.fullmatch(block).groups("")
    declared = re.findall(rf"(\w+) EXCEPTION \((-\d+), ({TEXT})\)", declarations)
    exceptions = {name: (int(code), unquote(message)) for name, code, message in declared}
    while True:
        try:
            run(session, body, exceptions)
            return Result([("anonymous block", "VARCHAR")], [[None]])
        except Refused as error:
            run(session, handler, exceptions, error)
        except Conflict:
            # Starting again gives what waiting for the other transaction's lock would have.
            session.execute("ROLLBACK")
            time.sleep(0.05)
