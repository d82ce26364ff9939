"""GET_DDL of a table, laid out as Snowflake does: the clustering key first, and no parameters."""

import re

import catalog
from engine import TEXT, quoted, statement, texts, unquote

PARAMETERS = r"(DATA_RETENTION_TIME_IN_DAYS|CHANGE_TRACKING|ENABLE_SCHEMA_EVOLUTION) = \w+|DEFAULT_DDL_COLLATION = '[^']*'|COPY GRANTS"


def shown(name):
    return name if re.fullmatch(r"[A-Z_][A-Z0-9_$]*", name) else quoted(name)


@statement(rf"SELECT GET_DDL\('TABLE', ({TEXT})\) AS (\w+)")
def get_ddl(session, match):
    name = session.resolve(unquote(match[1]))
    kind, notes = catalog.require(session, name)
    if kind != "TABLE":
        return None
    options = re.sub(PARAMETERS, "", notes.get("options", ""), flags=re.I)
    cluster = re.search(r"CLUSTER BY (\([^)]*\))", options, re.I)
    columns = [f"{shown(c['name'])} {catalog.spelled(c['info'])} {c['clauses']}".strip() for c in catalog.columns(session, name)]
    constraints = [re.sub(r"^\w+( KEY)?", lambda word: word[0].lower(), text) for text in notes.get("constraints", [])]
    head = f"create or replace {'TRANSIENT ' * (notes.get('kind') == 'TRANSIENT')}TABLE {shown(name[2])} "
    if cluster:
        head, options = f"{head}cluster by {cluster[1]}", options.replace(cluster[0], "")
    ddl = head + "(\n\t" + ",\n\t".join(columns + constraints) + f"\n){options.strip()};"
    return texts([match[2]], [{match[2]: ddl}])
