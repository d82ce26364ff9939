"""Functions and types that fakesnow lacks or reads differently from Snowflake's reference."""

import re

from engine import adjust, rewrite
from sqlglot import exp

FORMATS = {"YYYY": "%Y", "MM": "%m", "DD": "%d", "HH24": "%H", "MI": "%M", "SS": "%S", "FF9": "%n"}


def call(name, *arguments):
    return exp.Anonymous(this=name, expressions=[exp.convert(argument) for argument in arguments])


@rewrite
def to_char(session, node):
    """fakesnow passes the format on unread."""
    if not isinstance(node, (exp.ToChar, exp.TimeToStr)) or not node.args.get("format"):
        return node
    format_ = node.args["format"].name
    if "EEEE" in format_:
        return call("printf", "%.16E", node.this)
    pattern = re.sub("|".join(FORMATS), lambda found: FORMATS[found[0]], format_)
    value = node.this
    if pattern.startswith("%H"):
        value = call("date_add", call("make_date", 1970, 1, 1), value)
    return call("strftime", value, pattern)


@rewrite
def regular_expressions(session, node):
    """fakesnow unescapes a pattern twice, and misses calls that are nested."""
    if isinstance(node, exp.RegexpReplace):
        return call("regexp_replace", node.this, node.expression, node.args.get("replacement") or "", "g")
    if isinstance(node, exp.RegexpExtract) and not node.args.get("position"):
        return exp.Bracket(this=call("regexp_extract_all", node.this, node.expression), expressions=[exp.convert(0)])
    return node


@rewrite
def wide_numbers(session, node):
    """fakesnow makes NUMBER(38,0) a 64-bit integer. The spelling 038 gets past it."""
    if isinstance(node, exp.DataType) and node.this == exp.DataType.Type.DECIMAL:
        if [part.name for part in node.expressions] == ["38", "0"]:
            node.expressions[0].set("this", exp.Literal(this="038", is_string=False))
    return node
