"""Views and dynamic tables as SHOW and GET_DDL give them, and GET_LINEAGE over them.

A dynamic table runs as a view. Grants are not enforced, but an owner is remembered, and a replaced object changes owner
and loses its change tracking as in Snowflake. A policy called HIDDEN is one that the role may not apply. The role holds
every role but STRANGER and SYSADMIN, and cannot see what OUTSIDER owns.
`ALTER ACCOUNT SET EMULATED_EDITION = 'STANDARD'` takes GET_LINEAGE away from the session's database, and
`CALL EMULATED_EXPORT('T')` records external lineage from a table to a file.
"""

import json
import re

import catalog
import sqlglot
from engine import NAME, PART, TEXT, Refused, Result, missing, parts_of, quoted, statement, texts, unquote
from shims.table_ddl import shown
from shims.user_functions import resolve_calls
from sqlglot import exp

VIEWS = {}
GRANTS = {}
STANDARD_EDITION = set()
RESOLVE_ALL, MANAGED, EXPORTED, ROLE_GRANTS = set(), set(), set(), set()
ROLE = "DRIFTLINE"
LINEAGE_FIELDS = [f"{end}_OBJECT_{part}" for end in ("SOURCE", "TARGET") for part in ("DATABASE", "SCHEMA", "NAME")]
LINEAGE_FIELDS += ["TARGET_OBJECT_DOMAIN", "TARGET_STATUS", "TARGET_DETAILS", "DISTANCE"]


@statement(rf"CREATE (?:OR REPLACE )?((?:SECURE )?VIEW|DYNAMIC TABLE) ({NAME})\s*(\((?:{TEXT}|[^)'])*\))?((?:{TEXT}|[^'])*?)(?<!EXECUTE )\bAS\s+(.*?)")
def create_view(session, match):
    name = session.resolve(match[2])
    listed = catalog.split(match[3][1:-1], ",") if match[3] else []
    columns = [re.fullmatch(rf"({PART})(.*)", entry, re.S).groups() for entry in listed]
    body = sqlglot.parse_one(match[5], dialect="snowflake")
    resolve_calls(name, body)
    ctes = {cte.alias.upper() for cte in body.find_all(exp.CTE)}
    reads = set()
    for table in list(body.find_all(exp.Table)):
        parts = parts_of(".".join(part.sql("snowflake") for part in table.parts))
        if len(parts) > 1 or parts[0] not in ctes:
            read = (*name[: 3 - len(parts)], *parts)
            reads.add(read)
            table.set("catalog", exp.to_identifier(read[0], quoted=True))
            table.set("db", exp.to_identifier(read[1], quoted=True))
    names = f"({', '.join(quoted(*parts_of(column)) for column, _ in columns)})" if columns else ""
    result = session.fakesnow(f"CREATE OR REPLACE VIEW {quoted(*name)} {names} AS {body.sql('snowflake')}")
    VIEWS[name] = {
        "kind": match[1].lower(),
        "text": match[0].strip(),
        "body": match[5],
        "properties": re.sub(r"(COPY GRANTS|CHANGE_TRACKING = TRUE)\s*", "", match[4], flags=re.I).strip(),
        "change_tracking": "ON" if "CHANGE_TRACKING = TRUE" in match[4].upper() else "OFF",
        "immutable_where": "…" if re.search("(IMMUTABLE|FROZEN) WHERE", match[4], re.I) else None,
        "scheduling_state": "RUNNING",
        "owner_role_type": "ROLE",
        "columns": [shown(column["name"]) + clauses for column, (_, clauses) in zip(catalog.columns(session, name), columns or [("", "")] * 999)],
        "reads": reads,
        "owner": ROLE,
    }
    return result


@statement(rf"GRANT OWNERSHIP ON (?:VIEW|DYNAMIC TABLE) ({NAME}) TO (DATABASE )?ROLE ({NAME}).*", first=True)
def grant_ownership(session, match):
    name = session.resolve(match[1])
    if name[:2] in MANAGED:
        raise Refused(3001, "42501", f"SQL access control error:\nInsufficient privileges to operate on view '{name[2]}'")
    VIEWS[name] |= {"owner": parts_of(match[3])[-1], "owner_role_type": "DATABASE_ROLE" if match[2] else "ROLE"}
    return Result()


@statement(rf"GRANT ROLE ({PART}) TO ROLE ({PART})", first=True)
def grant_role(session, match):
    lower, upper = parts_of(match[1])[0], parts_of(match[2])[0]
    if (session.database, upper, lower) in ROLE_GRANTS:
        raise Refused(3013, "42000", "SQL execution error: Cyclic role grants are not allowed.")
    ROLE_GRANTS.add((session.database, lower, upper))
    return Result()


@statement("GRANT RESOLVE ALL ON ACCOUNT .*", first=True)
def resolve_all(session, match):
    RESOLVE_ALL.add(session.database)
    return Result()


@statement(rf"ALTER SCHEMA ({PART}) ENABLE MANAGED ACCESS")
def manage_access(session, match):
    MANAGED.add((session.database, *parts_of(match[1])))
    return Result()


@statement(rf"SHOW SCHEMAS IN DATABASE ({PART})")
def show_schemas(session, match):
    (database,) = parts_of(match[1])
    found = "SELECT schema_name FROM duckdb_schemas() WHERE database_name = ? AND NOT internal AND schema_name NOT LIKE '_fs%'"
    rows = [
        {"name": name, "database_name": database, "owner": "SYSADMIN", "options": "MANAGED ACCESS" * ((database, name) in MANAGED)}
        for (name,) in session.duck.execute(found, [database]).fetchall()
    ]
    return texts(["name", "database_name", "owner", "options"], rows)


@statement(rf"ALTER DYNAMIC TABLE ({NAME}) (SUSPEND|REFRESH)")
def alter_dynamic_table(session, match):
    name = session.resolve(match[1])
    view = VIEWS[name]
    if match[2].upper() == "SUSPEND":
        view["scheduling_state"] = "SUSPENDED"
    else:
        session.execute(view["text"])
        VIEWS[name] = {**view, "columns": VIEWS[name]["columns"]}
    return Result()


@statement(rf"GRANT SELECT ON (?:VIEW|DYNAMIC TABLE) ({NAME}) TO (ROLE|SHARE) ({PART})", first=True)
def grant_select(session, match):
    grant = {"privilege": "SELECT", "granted_to": match[2].upper(), "grantee_name": parts_of(match[3])[0]}
    GRANTS.setdefault(session.resolve(match[1]), []).append(grant)
    return Result()


@statement(rf"SHOW GRANTS ON (?:VIEW|DYNAMIC TABLE) ({NAME})", first=True)
def show_grants(session, match):
    return texts(["privilege", "granted_to", "grantee_name"], GRANTS.get(session.resolve(match[1]), []))


@statement(rf"SELECT IS_(?:DATABASE_)?ROLE_IN_SESSION\(({TEXT})\) AS ({PART})")
def is_role_in_session(session, match):
    return Result([(parts_of(match[2])[0], "BOOLEAN")], [[unquote(match[1]) not in ("STRANGER", "SYSADMIN")]])


@statement(rf"SELECT CURRENT_ROLE\(\) AS ({PART})")
def current_role(session, match):
    return Result([(parts_of(match[1])[0], "VARCHAR")], [[ROLE]])


@statement(rf"SHOW (VIEWS|DYNAMIC TABLES) IN (?:ACCOUNT|DATABASE ({PART}))(?: LIMIT \d+)?")
def show_views(session, match):
    database = parts_of(match[2])[0] if match[2] else session.database
    if database == "null":
        raise missing("Database", database)
    rows = [
        {**view, "name": name[2], "schema_name": name[1], "database_name": name[0], "is_materialized": "false"}
        for name, view in sorted(VIEWS.items())
        if name[0] == database and view["kind"].endswith("view") == (match[1].upper() == "VIEWS") and view["owner"] != "OUTSIDER"
    ]
    own = ["is_materialized", "change_tracking"] if match[1].upper() == "VIEWS" else ["immutable_where", "scheduling_state"]
    return texts(["name", "database_name", "schema_name", "owner", "owner_role_type", "text", *own], rows)


@statement(rf"SHOW TABLES IN DATABASE ({PART})(?: LIMIT \d+)?")
def show_tables(session, match):
    found = catalog.objects(session, parts_of(match[1])[0])
    return texts(["name", "schema_name"], [{"name": name, "schema_name": schema} for schema, name, kind, _ in found if kind == "TABLE"])


@statement(rf"SHOW COLUMNS LIKE ({TEXT}) IN SCHEMA ({NAME})", first=True)
def show_columns_like(session, match):
    found = "SELECT table_name, column_name FROM duckdb_columns() WHERE (database_name, schema_name, column_name) = (?, ?, ?)"
    rows = session.duck.execute(found, [*parts_of(match[2]), unquote(match[1])]).fetchall()
    return Result([("table_name", "VARCHAR"), ("column_name", "VARCHAR")], [list(row) for row in rows])


@statement(rf"SELECT GET_DDL\('(?:VIEW|DYNAMIC_TABLE)', ({TEXT}), TRUE\) AS ({PART})")
def get_ddl(session, match):
    """It always has a column list, one column a line, and never COPY GRANTS. The query is as it was written."""
    name = session.resolve(unquote(match[1]))
    if name not in VIEWS:
        raise missing("Object", ".".join(name))
    view = VIEWS[name]
    properties = view["properties"]
    if view["kind"] == "dynamic table" and "refresh_mode" not in properties:
        properties = re.sub("warehouse", "refresh_mode = AUTO " + "initialize = ON_CREATE " * ("initialize" not in properties) + "warehouse", properties, flags=re.I)
    columns = ",\n\t".join(view["columns"]).replace("POLICY HIDDEN", "POLICY #UNKNOWN_POLICY")
    ddl = f"create or replace {view['kind']} {'.'.join(map(shown, name))}(\n\t{columns}\n) {properties}\n as {view['body']};"
    return Result([(parts_of(match[2])[0], "VARCHAR")], [[ddl]])


@statement("ALTER ACCOUNT SET EMULATED_EDITION = 'STANDARD'", first=True)
def standard_edition(session, match):
    STANDARD_EDITION.add(session.database)
    return Result()


@statement(rf"CALL EMULATED_EXPORT\(({TEXT})\)")
def export(session, match):
    EXPORTED.add(session.resolve(unquote(match[1])))
    return Result()


def lineage_target(session, name):
    view = VIEWS[name]
    if view["owner"] == "OUTSIDER" and session.database not in RESOLVE_ALL:
        return [None, None, None, "TABLE", "MASKED", None]
    return [*name, "TABLE", "ACTIVE", json.dumps({"dataset_type": view["kind"].removeprefix("secure ").upper()})]


@statement(rf"SELECT \* FROM TABLE\(SNOWFLAKE.CORE.GET_LINEAGE\(({TEXT}), 'TABLE', 'DOWNSTREAM', ([1-5])\)\)")
def get_lineage(session, match):
    if session.database in STANDARD_EDITION:
        raise Refused(2, "0A000", "Unsupported feature 'GET_LINEAGE'.")
    level, rows = {session.resolve(unquote(match[1]))}, []
    for distance in range(1, int(match[2]) + 1):
        edges = [(source, name) for name, view in VIEWS.items() for source in view["reads"] & level]
        rows += [[*source, *lineage_target(session, target), str(distance)] for source, target in edges]
        rows += [[*source, None, None, "out.parquet", "EXTERNAL", "ACTIVE", None, str(distance)] for source in level & EXPORTED]
        level = {target for _, target in edges}
    return Result([(field, "VARCHAR") for field in LINEAGE_FIELDS], rows)
