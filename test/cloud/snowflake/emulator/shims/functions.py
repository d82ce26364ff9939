"""Functions and types that fakesnow lacks or reads differently from Snowflake's reference."""

import re

from engine import adjust, rewrite
from fakesnow.server import shared_fs
from sqlglot import exp

# sqlglot has already turned some formats into its own spelling.
FORMATS = {"YYYY": "%Y", "MM": "%m", "DD": "%d", "HH24": "%H", "MI": "%M", "SS": "%S", "FF9": "%n", "%f_nine": "%n"}
FORMATS["TZH:TZM"] = "%z"
Type = exp.DataType.Type
KEYWORDS = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category IN ('reserved', 'type_function')"
RESERVED = {word for (word,) in shared_fs.duck_conn.execute(KEYWORDS).fetchall()}

# Snowflake writes 1500 and 0.5 where DuckDB writes 1500.0 and .5, rounds a float, and takes a VARIANT's string out of its quotes.
shared_fs.duck_conn.execute(
    r"""CREATE MACRO _fs_global.main.as_text(x) AS CASE
    WHEN typeof(x) = 'DOUBLE' THEN printf('%.10g', TRY_CAST(x::VARCHAR AS DOUBLE))
    WHEN typeof(x) LIKE 'DECIMAL%' THEN regexp_replace(x::VARCHAR, '^(-?)[.]', '\10.')
    WHEN typeof(x) = 'JSON' THEN json_extract_string(x::VARCHAR, '$')
    ELSE x::VARCHAR END"""
)


def call(name, *arguments):
    return exp.Anonymous(this=name, expressions=[exp.convert(argument) for argument in arguments])


@rewrite
def to_char(session, node):
    """fakesnow passes the format on unread."""
    if not isinstance(node, (exp.ToChar, exp.TimeToStr)) or not node.args.get("format"):
        return node
    format_ = node.args["format"].name
    if "EEEE" in format_:
        printed = call("printf", f"% .{format_.count('0')}E", node.this)
        return call("regexp_replace", printed, "E([-+])([0-9][0-9])$", r"E\10\2")
    pattern = re.sub("|".join(FORMATS), lambda found: FORMATS[found[0]], format_)
    value = node.this
    if pattern.startswith("%H"):
        value = call("date_add", call("make_date", 1970, 1, 1), value)
    return call("strftime", value, pattern)


@rewrite
def nested_text_functions(session, node):
    """fakesnow unescapes a pattern twice, and gets calls wrong that are inside one another."""
    if isinstance(node, exp.RegexpReplace):
        return call("regexp_replace", node.this, node.expression, node.args.get("replacement") or "", "g")
    if isinstance(node, exp.RegexpExtract) and all(node.text(key) in ("", "1") for key in ("position", "occurrence")):
        group = max(int(node.text("group") or 0), "e" in node.text("parameters"))
        return call("list_extract", call("regexp_extract_all", node.this, node.expression, int(group)), 1)
    if isinstance(node, exp.Trim) and node.expression:
        name = {"LEADING": "ltrim", "TRAILING": "rtrim"}.get(node.args.get("position"), "trim")
        return call(name, node.this, node.expression)
    return node


@rewrite
def try_cast(session, node):
    """fakesnow lets a TRY_CAST to a timestamp fail."""
    if isinstance(node, exp.TryCast) and node.to.this in exp.DataType.TEMPORAL_TYPES:
        return call("TRY", exp.Cast(this=node.this, to=node.to))
    return node


@rewrite
def wide_numbers(session, node):
    """fakesnow makes NUMBER(38,0) a 64-bit integer. The spelling 038 gets past it."""
    if isinstance(node, exp.DataType) and node.this == Type.DECIMAL:
        if [part.name for part in node.expressions] == ["38", "0"]:
            node.expressions[0].set("this", exp.Literal(this="038", is_string=False))
    return node


@adjust
def numbers_as_text(session, node):
    if type(node) is exp.Cast and node.to.this in (Type.VARCHAR, Type.TEXT):
        return exp.Dot.build([exp.to_identifier("_fs_global"), exp.to_identifier("main"), call("as_text", node.this)])
    return node


@rewrite
def reserved_in_duckdb(session, node):
    """Names that Snowflake takes without quotes, and DuckDB does not."""
    if isinstance(node, exp.Identifier) and not node.quoted and node.name.lower() in RESERVED:
        return exp.to_identifier(node.name.upper(), quoted=True)
    return node
