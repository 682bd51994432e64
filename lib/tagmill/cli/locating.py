"""Where the tables are, for the commands that only read them."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from tagmill.errors import TagmillError

HELP = "a configuration file, or a folder of tables such as out (default: $TAGMILL_CONF, else tagmill.toml)"
_DEFAULT = "tagmill.toml"
_BESIDE_MENTIONS = ("entities", "entity_days", "entities_daily")


class Located(NamedTuple):
    tables: Mapping[str, str]
    spark: Mapping[str, str]  # the configuration's settings
    out: str | None  # the folder that holds `runs`
    watch: str | None = None  # the configuration's watch list


def locate_tables(given: str | None) -> Located:
    """A folder holds the tables, or a configuration, or is itself the mentions that `tag --out` wrote."""
    from tagmill.warehouse.places import beside, is_catalogue_name

    path = given or os.environ.get("TAGMILL_CONF") or _DEFAULT
    is_remote = "://" in path or (is_catalogue_name(path) and not path.endswith(".toml"))
    if not is_remote and not os.path.exists(path):
        hint = "" if given else " Give a configuration file or a folder of tables, such as out/demo."
        raise TagmillError(f"There is no file or folder {path}.{hint}")
    folder = path.rstrip("/")
    is_table = os.path.isdir(f"{folder}/_delta_log") or (is_remote and folder.endswith("mentions"))
    if not is_table and not os.path.isdir(f"{folder}/mentions") and os.path.isfile(f"{folder}/{_DEFAULT}"):
        path = f"{folder}/{_DEFAULT}"
    if os.path.isfile(path):
        from tagmill.pipeline.config import load_config

        config = load_config(path)
        return Located(vars(config.tables), config.spark, config.out, config.watch.list)
    mentions = folder if is_table else f"{folder}/mentions"
    others = {} if is_table else {name: f"{folder}/{name}" for name in ("corpus", "triggers", "registry")}
    if mentions.endswith("/mentions") and os.path.isdir(corpus := mentions.removesuffix("mentions") + "corpus"):
        others["corpus"] = corpus
    tables = {"mentions": mentions, **{name: beside(mentions, name) for name in _BESIDE_MENTIONS}, **others}
    return Located(tables, {}, others["corpus"].removesuffix("/corpus") if "corpus" in others else None)
