"""Table locks. UPDATE, DELETE and MERGE hold one until their transaction ends. INSERT and COPY take none."""

import threading

MOST_WAITERS = 20


class Aborted(Exception):
    pass


class Locks:
    def __init__(self):
        self.changed = threading.Condition()
        self.holders, self.waiting = {}, {}

    def waiters(self, database):
        return sum(table[0] == database for table in list(self.waiting.values()))

    def take(self, session, table):
        with self.changed:
            if self.holders.setdefault(table, session) is session:
                return
            locked = f"Another statement has locked table '{table[2]}', and this lock has not yet been released."
            if list(self.waiting.values()).count(table) >= MOST_WAITERS:
                raise Aborted(f"{locked} The number of waiters for this lock exceeds the {MOST_WAITERS} statements limit.")
            self.waiting[session] = table
            try:
                while self.holders.setdefault(table, session) is not session:
                    if self._waits_for_itself(session):
                        raise Aborted(f"{locked} Waiting for it would be a deadlock.")
                    self.changed.wait()
            finally:
                del self.waiting[session]

    def release(self, session):
        with self.changed:
            self.holders = {table: holder for table, holder in self.holders.items() if holder is not session}
            self.changed.notify_all()

    def _waits_for_itself(self, session):
        other = session
        for _ in self.waiting:
            other = self.holders.get(self.waiting.get(other))
            if other is session:
                return True
        return False


LOCKS = Locks()
