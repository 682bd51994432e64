"""Tables that are computed from another, a day at a time.

Each commit of such a table records the version of the other that it reflects, and that table's log says which days
have changed since. So whoever comes next completes the work of a writer that was killed between the two.
"""

from collections.abc import Callable

from tagmill.warehouse.delta_log import Changes, Snapshot, Transaction
from tagmill.warehouse.table import Table


def reflected(table: Snapshot, origin: Snapshot) -> int | None:
    return table.marks.get(origin.metadata["id"])


def reflect(change: Transaction, origin: Snapshot, version: int) -> None:
    change.set_mark(origin.metadata["id"], version)


def is_current(table: Snapshot, origin: Snapshot) -> bool:
    since = reflected(table, origin)
    return since is not None and (changes := origin.changes_since(since)) is not None and not changes.days


def catch_up(
    table: Table,
    origin: Callable[[], Snapshot],
    update: Callable[[Transaction, Snapshot, Changes], None],
    unmarked: Callable[[Transaction, Snapshot], Changes | None] = lambda change, origin: None,
) -> None:
    """`unmarked` gives the days to compute when the table has never said what it reflects. None is all of them."""

    def work(change: Transaction) -> None:
        now = origin()
        since = reflected(change.before, now)
        changes = unmarked(change, now) if since is None else now.changes_since(since)
        changes = changes or Changes({file.day for file in now.files + change.before.files}, only_added=False)
        if changes.days and (now.files or change.before.files):
            update(change, now, changes)
        if changes.days or since is None:
            reflect(change, now, now.version)

    table.change("recount", work)
