"""The TOML file that describes a pipeline, read and checked."""

import dataclasses
import datetime
import math
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from tagmill.adapt.settings import AdaptSettings
from tagmill.corpus.decoding import read_text
from tagmill.corpus.labelled.reading import LabelledSource
from tagmill.corpus.options import MAX_REJECT_SHARE, ReadOptions
from tagmill.errors import TagmillError, unknown
from tagmill.learn.settings import TrainSettings
from tagmill.link.settings import LinkSettings, WatchSettings
from tagmill.pipeline.keys import build, check_keys, checked, keys_of, subtable
from tagmill.pipeline.paths import locate, model_path
from tagmill.settings import REQUIRED, Settings, setting
from tagmill.teach.settings import LabelSettings
from tagmill.warehouse.places import beside, is_catalogue_name

_DATE_FIELDS = {"date": "%Y-%m-%d", "year": "%Y", "month": "%m", "day": "%d"}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Source:
    paths: tuple[str, ...]
    options: ReadOptions
    table: str | None = None  # A Delta table's name or path, in place of paths.

    @property
    def is_daily(self) -> bool:
        """Whether each day has paths of its own."""
        fields = [set(_PLACEHOLDER.findall(path)) for path in self.paths]
        return bool(fields) and all("date" in each or each >= {"year", "month", "day"} for each in fields)

    def paths_on(self, date: datetime.date) -> dict[str, bool]:
        """Fill in the day, and say of each path whether it has a placeholder."""
        filled = [_PLACEHOLDER.sub(lambda found: date.strftime(_DATE_FIELDS[found[1]]), path) for path in self.paths]
        return {path: path != pattern for path, pattern in zip(filled, self.paths, strict=True)}


@dataclass(frozen=True)
class Domains(Settings):
    source: str = setting(REQUIRED, "the source that resembles the labelled data")
    target: str = setting(REQUIRED, "the source to adapt to")
    days: int = setting(7, "how many of each source's latest days adaptation looks at", least=1)


@dataclass(frozen=True)
class LabelWindow(Settings):
    days: int = setting(30, "how many days of the teacher's labels training uses", least=1)


@dataclass(frozen=True)
class Promotion(Settings):
    tolerance: float = setting(0.005, "how far a new model's dev F1 may be below the current one's", most=1)


@dataclass(frozen=True)
class Tagging(Settings):
    min_confidence: float = setting(0.0, "mentions below this are left out", most=1)


@dataclass(frozen=True)
class Gates(Settings):
    max_reject_share: float = setting(MAX_REJECT_SHARE, "the greatest share of unreadable records", most=1)
    min_documents: int = setting(0, "the fewest documents that each source must bring")
    volume: tuple[float, float] = setting((0.2, math.inf), "bounds on documents, against the median of recent runs")
    mentions_per_document: tuple[float, float] = setting((0.5, 2.0), "the same for mentions per document")
    recent_runs: int = setting(7, "how many earlier runs the medians cover", least=1)
    min_sample: int = setting(100, "runs with fewer documents are too noisy to compare with", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("volume", "mentions_per_document"):
            lowest, highest = getattr(self, name)
            if not 0 <= lowest <= highest:
                raise TagmillError(f"{name} is [{lowest}, {highest}]. Give the lower bound first, and none below 0.")


@dataclass(frozen=True)
class Tables:
    corpus: str
    triggers: str
    registry: str
    mentions: str
    entities_daily: str
    entities: str
    entity_days: str


@dataclass(frozen=True)
class Erasure(Settings):
    erase_after_hours: int = setting(
        0, "how long compact leaves the files of deleted rows, for readers that are behind"
    )


@dataclass(frozen=True)
class Airflow(Settings):
    """Checked here and read by the DAGs, which hold the defaults because they cannot import tagmill."""

    start_date: datetime.date | None = setting(None, "the DAGs' first day")
    hour: int | None = setting(None, "when the nightly run starts, in UTC", most=23)
    connection: str | None = setting(None, "the Airflow connection that names the master")
    retries: int | None = setting(None, "for each task")
    timeout_hours: float | None = setting(None, "for each task", least=1e-6)
    wait_hours: float | None = setting(None, "how long a night waits for files that have not arrived")


@dataclass(frozen=True)
class Config:
    out: str
    sources: Mapping[str, Source]
    tables: Tables
    erase_after_hours: int = 0
    model: str | None = None
    labelled: tuple[LabelledSource, ...] = ()
    dev: tuple[LabelledSource, ...] = ()
    label: LabelSettings | None = None
    label_days: int = LabelWindow.days
    train: TrainSettings = field(default_factory=TrainSettings)
    domains: Domains | None = None
    adapt: AdaptSettings = field(default_factory=AdaptSettings)
    promote: Promotion = Promotion()
    tag: Tagging = Tagging()
    link: LinkSettings = LinkSettings()
    watch: WatchSettings = WatchSettings()
    gates: Gates = Gates()
    spark: Mapping[str, str] = field(default_factory=dict)


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read a configuration. Relative paths in the file start from the file's own folder."""
    if not os.path.isfile(path):
        raise TagmillError(f"There is no configuration file at {path}. `tagmill init` writes one for your files.")
    with open(path, "rb") as stream:
        text = read_text(iter([stream.read()]), os.fspath(path), None)
    try:
        return parse_config(tomllib.loads(text), os.path.dirname(os.path.abspath(path)))
    except tomllib.TOMLDecodeError as error:
        hint = "" if os.fspath(path).endswith(".toml") else " If it is your data, give it to `tagmill init` first."
        raise TagmillError(f"{path} is not valid TOML: {error}.{hint}") from None
    except TagmillError as error:
        raise TagmillError(f"{path}: {error}") from None


def parse_config(document: Mapping[str, Any], folder: str) -> Config:
    check_keys(
        document, {*keys_of(Config), "airflow"} - {"domains", "label_days", "erase_after_hours"}, "the top level"
    )
    out = locate(checked(str, document.get("out", "out"), "out"), folder).rstrip("/")
    sources = {name: _source(name, table, folder) for name, table in subtable(document, "sources").items()}
    if not sources:
        raise TagmillError('There is nothing to tag. Add a table such as [sources.tweets] with paths = ["raw/"].')
    labelled, dev = (_labelled(document, key, folder) for key in ("labelled", "dev"))
    if (labelled or "label" in document) and "model" in document:
        raise TagmillError("`model` names a model, and [[labelled]] or [label] would train one. Keep one of the two.")
    window, label = (
        _two(LabelWindow, LabelSettings, document, "label") if "label" in document else (LabelWindow(), None)
    )
    build(Airflow, subtable(document, "airflow"), "[airflow]")
    domains, adapt = _adaptation(document, sources)
    tables, erasure = _tables(subtable(document, "tables"), out, folder)
    model = model_path(checked(str, document["model"], "model"), folder) if "model" in document else None
    return Config(
        out=out,
        sources=sources,
        tables=tables,
        erase_after_hours=erasure.erase_after_hours,
        model=None if model is None else locate(model, folder),
        labelled=labelled,
        dev=dev,
        label=_with_paths(label, folder) if label else None,
        label_days=window.days,
        train=_with_paths(build(TrainSettings, subtable(document, "train"), "[train]"), folder),
        domains=domains,
        adapt=_with_paths(adapt, folder),
        promote=build(Promotion, subtable(document, "promote"), "[promote]"),
        tag=build(Tagging, subtable(document, "tag"), "[tag]"),
        link=build(LinkSettings, subtable(document, "link"), "[link]").with_paths(lambda path: locate(path, folder)),
        watch=build(WatchSettings, subtable(document, "watch"), "[watch]").with_paths(
            lambda path: locate(path, folder)
        ),
        gates=build(Gates, subtable(document, "gates"), "[gates]"),
        spark=_spark_settings(subtable(document, "spark")),
    )


def _with_paths(settings: Any, folder: str) -> Any:
    """Locate the values that are files. Any other may be a name, such as that of a Hugging Face model."""
    return settings.with_paths(lambda path: locate(path, folder) if os.path.exists(locate(path, folder)) else path)


def _source(name: str, table: Any, folder: str) -> Source:
    where = f"[sources.{name}]"
    if not isinstance(table, dict):
        raise TagmillError(f"[sources] holds '{name}', which is not a table. Write [sources.NAME], then its paths.")
    check_keys(table, {"paths", "table", *keys_of(ReadOptions)} - {"source", "date"}, where)
    paths = checked(tuple[str, ...], table.get("paths", ()), f"paths in {where}")
    name_or_path = checked(str, table.get("table", ""), f"table in {where}")
    if paths and name_or_path:
        raise TagmillError(f"{where} has both paths and a table. Keep one, or make two sources.")
    if not paths and not name_or_path:
        raise TagmillError(f'{where} needs paths, such as paths = ["raw/{{date}}/*.json"], or a table.')
    for placeholder in _PLACEHOLDER.findall(" ".join(paths)):
        if placeholder not in _DATE_FIELDS:
            raise TagmillError(f"In {where}: {unknown('placeholder', placeholder, _DATE_FIELDS)}")
    options = {key: value for key, value in table.items() if key not in ("paths", "table")} | {"source": name}
    located = tuple(locate(path, folder) for path in paths)
    return Source(located, build(ReadOptions, options, where), _place(name_or_path, folder) if name_or_path else None)


def _place(table: str, folder: str) -> str:
    """Leave a table's name as it is, and locate its path. A folder that is there wins, whatever it is called."""
    return table if is_catalogue_name(table) and not os.path.exists(locate(table, folder)) else locate(table, folder)


def _labelled(document: Mapping[str, Any], key: str, folder: str) -> tuple[LabelledSource, ...]:
    given = document.get(key, [])
    entries = given if isinstance(given, list) else [given]
    built = [
        build(LabelledSource, entry if isinstance(entry, dict) else {"path": entry}, f"[[{key}]]") for entry in entries
    ]
    return tuple(dataclasses.replace(source, path=locate(str(source.path), folder)) for source in built)


def _two(first: Any, second: Any, document: Mapping[str, Any], key: str) -> tuple[Any, Any]:
    """Read a table that holds the pipeline's own keys beside a command's settings."""
    table = subtable(document, key)
    check_keys(table, keys_of(first) + keys_of(second), f"[{key}]")
    one, other = (
        build(cls, {name: table[name] for name in keys_of(cls) if name in table}, f"[{key}]") for cls in (first, second)
    )
    return one, other


def _adaptation(document: Mapping[str, Any], sources: Collection[str]) -> tuple[Domains | None, AdaptSettings]:
    if not subtable(document, "adapt"):
        return None, AdaptSettings()
    domains, settings = _two(Domains, AdaptSettings, document, "adapt")
    for name in (domains.source, domains.target):
        if name not in sources:
            raise TagmillError(f"In [adapt]: {unknown('source', name, sources)}")
    return domains, settings


def _tables(table: Mapping[str, Any], out: str, folder: str) -> tuple[Tables, Erasure]:
    usual = {name: f"{out}/{name}" for name in keys_of(Tables)}
    if isinstance(mentions := table.get("mentions"), str):
        usual |= {name: beside(mentions, name) for name in ("entities", "entity_days")}
    given, erasure = _two(Tables, Erasure, {"tables": usual | dict(table)}, "tables")
    located = {name: _place(value, folder) for name, value in dataclasses.asdict(given).items()}
    if len(set(located.values())) < len(located):
        raise TagmillError("Two of the [tables] are in the same place. Give each its own.")
    return Tables(**located), erasure


def _spark_settings(table: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Join the dotted keys that TOML has nested. The leading `spark.` may be left out."""
    settings: dict[str, str] = {}
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict):
            settings |= _spark_settings(value, f"{name}.")
        else:
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            settings[f"spark.{name.removeprefix('spark.')}"] = text.lower() if isinstance(value, bool) else text
    return settings
