"""Tables that are computed from others, a day at a time.

Each commit of such a table has a watermark for each origin: the version that it was computed from. The origins'
histories say which days have changed since. So whoever comes next completes the work of a writer that was killed.
"""

from collections.abc import Callable, Sequence

from tagmill.warehouse.days import Day
from tagmill.warehouse.delta import Changes, Snapshot
from tagmill.warehouse.table import Change, Table


def changes_for(derived: Snapshot, origins: Sequence[Snapshot]) -> Changes | None:
    """Find the days in which a derived table lags behind its origins. None means that it may in any."""
    days, only_added = set[Day](), True
    for origin in filter(lambda origin: origin.version >= 0, origins):
        watermark = derived.watermarks.get(origin.table.id)
        if watermark is None or (changes := origin.changes_since(watermark)) is None:
            return None
        days, only_added = days | changes.days, only_added and changes.only_added
    return Changes(days, only_added)


def catch_up(table: Table, origins: Sequence[Table], update: Callable[..., None]) -> None:
    """Bring a derived table up to date. `update` is given the change, the days to compute, and each origin."""

    def work(change: Change) -> None:
        snapshots = [origin.latest() for origin in origins]
        changes = changes_for(change.before, snapshots)
        if changes is None or changes.days or change.before.version < 0:
            change.watermarks = {each.table.id: each.version for each in snapshots if each.version >= 0}
            update(change, changes, *snapshots)

    table.change("recount", work)
