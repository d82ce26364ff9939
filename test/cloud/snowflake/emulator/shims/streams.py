"""CREATE STREAM, which turns change tracking on, and SHOW STREAMS. A stream cannot be read."""

import catalog
from engine import NAME, Result, statement, texts

STREAMS = []


@statement(rf"CREATE (?:OR REPLACE )?STREAM ({NAME}) ON (?:TABLE|VIEW) ({NAME})")
def create_stream(session, match):
    table = session.resolve(match[2])
    kind, notes = catalog.require(session, table)
    if kind == "TABLE":
        catalog.note(session, table, {**notes, "options": notes.get("options", "") + " CHANGE_TRACKING = TRUE"})
    STREAMS.append({"name": session.resolve(match[1])[2], "table_name": ".".join(table), "database": table[0]})
    return Result()


@statement("SHOW STREAMS IN ACCOUNT")
def show_streams(session, match):
    return texts(["name", "table_name", "base_tables"], [row for row in STREAMS if row["database"] == session.database])
