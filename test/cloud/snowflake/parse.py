"""Reads statements as JSON, and writes those that sqlfluff's Snowflake dialect cannot parse."""

import json
import sys
from multiprocessing import Pool

from sqlfluff.core import FluffConfig, Linter

sys.setrecursionlimit(20_000)
UNLIMITED = {"large_file_skip_byte_limit": 0, "max_parse_depth": 0, "max_parse_nodes": 0}
linter = Linter(config=FluffConfig(overrides={"dialect": "snowflake", "templater": "raw", **UNLIMITED}))


def faults(sql):
    return [violation.desc()[:300] for violation in linter.parse_string(sql + "\n").violations]


if __name__ == "__main__":
    statements = json.load(sys.stdin)
    with Pool(2) as pool:
        found = pool.map(faults, statements, chunksize=1)
    json.dump([{"sql": sql, "faults": each} for sql, each in zip(statements, found) if each], sys.stdout)
