"""Progress bars on standard error, shown only on a terminal and only for long work."""

from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(items: Iterable[Any] | None, label: str, unit: str, total: int | None = None) -> tqdm:
    return tqdm(items, desc=label, unit=f" {unit}", total=total, disable=None, delay=1, leave=False)
