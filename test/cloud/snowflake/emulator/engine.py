"""Runs a statement on fakesnow, after giving the shims their turn.

A shim is a file in shims/, found by its being there. It may use:

  @statement(pattern)  answer statements that match, as f(session, match) -> Result, or None to pass it on
  @rewrite             change a parsed statement before fakesnow does, as f(session, node) -> node
  @adjust              change it after fakesnow has, just before DuckDB's SQL is written, in the same way
"""

import re
import threading
from dataclasses import dataclass, field

import duckdb
import snowflake.connector.errors
from fakesnow.dialect import parse_one
from locks import LOCKS, Aborted, Deadlock, OutOfOrder
from sqlglot import exp
from sqlglot.errors import SqlglotError

PART = r'(?:"(?:[^"]|"")+"|[\w$]+)'
NAME = rf"{PART}(?:\.{PART}){{0,2}}"
TEXT = r"'(?:[^'\\]|\\.|'')*'"

LOCKING = re.compile(rf"\s*(?:UPDATE|DELETE\s+FROM|MERGE\s+INTO)\s+({NAME})", re.I)
BOUNDARY = re.compile(r"\s*(BEGIN|COMMIT|ROLLBACK)(?:\s+(?:TRANSACTION|WORK))?[\s;]*", re.I)

HANDLERS, REWRITES, ADJUSTMENTS = [], [], []
# Every statement that any session was sent, for sqlfluff and for counting round trips.
LOG = []
# DuckDB's catalog takes one change at a time.
ONE_AT_A_TIME = threading.RLock()


class Refused(Exception):
    def __init__(self, code, state, message):
        super().__init__(message)
        self.code, self.state, self.message = code, state, message


class Conflict(Exception):
    """DuckDB found a clash with another transaction, where Snowflake would have waited for a lock."""


@dataclass
class Result:
    # Pairs of a name and a DuckDB type.
    columns: list = field(default_factory=lambda: [("status", "VARCHAR")])
    rows: list = field(default_factory=lambda: [["Statement executed successfully."]])


def texts(names, rows):
    """A result of text columns, from dictionaries. A missing key is the empty string."""
    return Result([(name, "VARCHAR") for name in names], [[row.get(name, "") for name in names] for row in rows])


def missing(kind, name):
    return Refused(2003, "02000", f"SQL compilation error:\n{kind} '{name}' does not exist or not authorized.")


def statement(pattern, first=False, alone=True):
    """`first` puts it ahead of the other shims. One that is not `alone` lets other sessions run meanwhile."""

    def register(handler):
        compiled = re.compile(rf"\s*(?:{pattern})\s*;?\s*", re.I | re.S)
        HANDLERS.insert(0 if first else len(HANDLERS), (compiled, handler, alone))
        return handler

    return register


def rewrite(change):
    REWRITES.append(change)
    return change


def adjust(change):
    ADJUSTMENTS.append(change)
    return change


def unquote(literal):
    return parse_one(literal).this


def parts_of(name):
    return [p[1:-1].replace('""', '"') if p[0] == '"' else p.upper() for p in re.findall(PART, name)]


def quoted(*parts):
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


class Session:
    def __init__(self, token, connection):
        self.token, self.connection = token, connection
        self.duck = connection._duck_conn
        self.database = connection.database
        self.parameters = {}
        self.tag = None
        self.open = True
        self.in_transaction = False

    def resolve(self, name):
        """A name as its database, schema and own name."""
        parts = parts_of(name)
        return tuple([self.connection.database, self.connection.schema][: 3 - len(parts)] + parts)

    def record(self, sql, inner):
        self.last = {"sql": sql, "tag": self.tag, "session": self.token, "database": self.database, "inner": inner}
        LOG.append(self.last)

    def execute(self, sql, describe_only=False):
        # A shim's own statements run under the locks of the statement that it answers.
        if describe_only or ONE_AT_A_TIME._is_owned():
            return self._execute(sql, describe_only)
        if boundary := BOUNDARY.fullmatch(sql):
            self.in_transaction = boundary[1].upper() == "BEGIN"
        try:
            if locking := LOCKING.match(sql):
                LOCKS.take(self, self.resolve(locking[1]))
            return self._execute(sql)
        except Aborted as error:
            self.last["aborted"] = True
            # Snowflake does not document a deadlock's code, so it gets one that Driftline does not know.
            raise Refused(9998 if isinstance(error, Deadlock) else 625, "57014", str(error)) from None
        except OutOfOrder as error:
            raise Refused(9999, "99999", str(error)) from None
        finally:
            if not self.in_transaction:
                LOCKS.release(self)

    def _execute(self, sql, describe_only=False):
        try:
            if describe_only:
                return self.fakesnow(sql, describe_only)
            for pattern, handler, alone in HANDLERS:
                if match := pattern.fullmatch(sql):
                    with ONE_AT_A_TIME if alone else threading.Lock():
                        if result := handler(self, match):
                            return result
            return self.fakesnow(sql)
        except snowflake.connector.errors.Error as error:
            raise Refused(error.errno, error.sqlstate, error.raw_msg) from None
        except duckdb.TransactionException as error:
            raise Conflict(str(error)) from None
        except duckdb.ConstraintException as error:
            raise Refused(100072, "22000", f"NULL result in a non-nullable column: {error}") from None
        except duckdb.CatalogException as error:
            raise Refused(2003, "02000", str(error)) from None
        except (duckdb.Error, SqlglotError, NotImplementedError) as error:
            raise Refused(1003, "42000", str(error)) from None

    def fakesnow(self, sql, describe_only=False):
        """What fakesnow's cursor does, with the shims' rewrites around its own."""
        with ONE_AT_A_TIME:
            cursor = self.connection.cursor()
            tree = self._apply(REWRITES, parse_one(sql))
            if describe_only:
                tree = exp.select("*").from_(tree.subquery("Q")).limit(0)
            # fakesnow splits a MERGE into statements that are not atomic. DuckDB has one of its own.
            for part in [tree] if isinstance(tree, exp.Merge) else cursor._transform_explode(tree):
                cursor._execute(self._apply(ADJUSTMENTS, cursor._transform(part, None)))
            table = cursor._arrow_table
            # fakesnow keeps every result and its tree for RESULT_SCAN, which nothing here uses.
            self.connection.results_cache.clear()
            types = [str(type_) for type_ in self.duck.from_arrow(table.slice(0, 0)).types]
            rows = [list(row) for row in zip(*(column.to_pylist() for column in table.columns))]
            return Result(list(zip(table.column_names, types)), rows)

    def _apply(self, changes, tree):
        # Children first, so that a node that is replaced has had its own children changed.
        for node in reversed(list(tree.walk())):
            for change in changes:
                parent, key, index = node.parent, node.arg_key, node.index
                changed = change(self, node)
                if changed is not node:
                    if parent is None:
                        tree = changed
                    else:
                        parent.set(key, changed, index)
                    break
        return tree
