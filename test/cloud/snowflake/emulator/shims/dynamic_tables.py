"""SHOW DYNAMIC TABLES, which lists none."""

from engine import statement, texts


@statement("SHOW DYNAMIC TABLES .*")
def show_dynamic_tables(session, match):
    return texts(["name", "schema_name", "text"], [])
