"""Where a table is: in a folder or under a catalogue name, and beside which other."""

import os
import re


def is_catalogue_name(location: str) -> bool:
    """Tell `schema.table` or `catalogue.schema.table` from a path, which is anything else, such as `./a.b`."""
    dotted = re.fullmatch(r"\w+(\.\w+){1,2}", location) is not None
    return dotted and not location.endswith((".delta", ".parquet")) and not os.path.exists(location)


def beside(mentions: str, name: str) -> str:
    """Place the table `name` beside one called `mentions`. Beside any other, its name starts with that one's."""
    stem = mentions.rstrip("/")
    suffix = next((each for each in (".delta", ".parquet") if stem.endswith(each)), "")
    stem = stem.removesuffix(suffix)
    if re.split(r"[./]", stem)[-1] == "mentions":
        return f"{stem.removesuffix('mentions')}{name}{suffix}"
    return f"{stem}_{name.replace('entities_daily', 'daily')}{suffix}"
