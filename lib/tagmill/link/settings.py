"""The [link] and [watch] tables of the configuration."""

from dataclasses import dataclass

from tagmill.settings import Settings, setting


@dataclass(frozen=True)
class LinkSettings(Settings):
    kb: str | None = setting(None, "a file from `tagmill kb` (default: the embedded knowledge base)", path=True)
    overrides: str | None = setting(None, "a CSV file of corrections to the links", path=True)


@dataclass(frozen=True)
class WatchSettings(Settings):
    list: str | None = setting(None, "a CSV file of names to find, whether or not the model does", path=True)
