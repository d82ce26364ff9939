"""Table locks. UPDATE, DELETE and MERGE hold one until their transaction ends. INSERT and COPY take none."""

import re
import threading

MOST_WAITERS = 20


class Aborted(Exception):
    pass


class Deadlock(Aborted):
    pass


class OutOfOrder(Exception):
    pass


class Locks:
    def __init__(self):
        self.changed = threading.Condition()
        self.holders, self.waiting = {}, {}
        # Pairs of the ledger's tables that any transaction, in any test, has locked in that order.
        self.orders = set()
        # The databases that an earlier release is working on, which kept no order.
        self.unordered = set()

    def waiters(self, database):
        return sum(table[0] == database for table in list(self.waiting.values()))

    def take(self, session, table):
        with self.changed:
            self._keep_order(session, table)
            if self.holders.setdefault(table, session) is session:
                return
            locked = f"Another statement has locked table '{table[2]}', and this lock has not yet been released."
            if list(self.waiting.values()).count(table) >= MOST_WAITERS:
                raise Aborted(f"{locked} The number of waiters for this lock exceeds the {MOST_WAITERS} statements limit.")
            self.waiting[session] = table
            try:
                while self.holders.setdefault(table, session) is not session:
                    if self._waits_for_itself(session):
                        raise Deadlock(f"{locked} Waiting for it would be a deadlock.")
                    self.changed.wait()
            finally:
                del self.waiting[session]

    def release(self, session):
        with self.changed:
            self.holders = {table: holder for table, holder in self.holders.items() if holder is not session}
            self.changed.notify_all()

    def _keep_order(self, session, table):
        """Snowflake would let this pass until two such transactions met."""
        is_shared = lambda name: name[1] == "DRIFTLINE" and re.fullmatch(r"(?!STAGE_|REPLAY_)[A-Z_]+", name[2])
        if table[0] in self.unordered or self.holders.get(table) is session or not is_shared(table):
            return
        for held in [name[2] for name, holder in self.holders.items() if holder is session and is_shared(name)]:
            if (table[2], held) in self.orders:
                raise OutOfOrder(f"{held} is locked before {table[2]}, and another transaction locked them the other way.")
            self.orders.add((held, table[2]))

    def _waits_for_itself(self, session):
        other = session
        for _ in self.waiting:
            other = self.holders.get(self.waiting.get(other))
            if other is session:
                return True
        return False


LOCKS = Locks()
