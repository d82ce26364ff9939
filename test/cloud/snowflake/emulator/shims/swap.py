"""ALTER TABLE … SWAP WITH, as three renames that no other statement comes between."""

import catalog
from engine import NAME, Result, quoted, statement


@statement(rf"ALTER TABLE ({NAME}) SWAP WITH ({NAME})")
def swap(session, match):
    first, second = session.resolve(match[1]), session.resolve(match[2])
    for name in (first, second):
        catalog.require(session, name)
    aside = (*first[:2], "swapping")
    for old, new in [(first, aside), (second, first), (aside, second)]:
        session.duck.execute(f"ALTER TABLE {quoted(*old)} RENAME TO {quoted(new[2])}")
    return Result()
