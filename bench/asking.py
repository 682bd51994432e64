"""Questions with no JVM, on ten million mentions: the seconds and the memory of the whole command."""

import datetime
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from deltalake import write_deltalake

from bench.corpora import raw_tweets
from bench.page import table

_DAYS, _MENTIONS_A_DAY, _ENTITIES, _OUTLETS, _LISTED = 20, 500_000, 1_000_000, 200, 30
_BY_TYPE = "SELECT type, count(*), count(DISTINCT entity_id) FROM mentions GROUP BY type"
_JOINED = """SELECT metadata['outlet'], count(*) FROM mentions m
    JOIN corpus c ON (m.source, m.date, doc_id) = (c.source, c.date, id) WHERE entity_id = 'Q100' GROUP BY 1"""


def _named(prefix: str, numbers: np.ndarray) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")


def write_tables(out: Path) -> None:
    """Write a tweet for each mention, with entities drawn by Zipf's law. The listed ones have the ranks from 100."""
    draw, texts, size = np.random.default_rng(0), pa.array(raw_tweets()), _MENTIONS_A_DAY
    for day in range(_DAYS):
        keys = {"source": pa.repeat("tweets", size), "date": pa.repeat(datetime.date(2025, 3, 1 + day), size)}
        ids, ranks = _named("19", draw.integers(10**16, 10**17, size)), (_ENTITIES ** draw.random(size)).astype(int)
        outlets = _named("Outlet ", draw.integers(0, _OUTLETS, size))
        metadata = pa.MapArray.from_arrays(np.arange(size + 1, dtype=np.int32), pa.repeat("outlet", size), outlets)
        corpus = {"id": ids, "text": texts.take(draw.integers(0, len(texts), size)), "metadata": metadata}
        mentions = {"doc_id": ids.take(draw.integers(0, size, size)), "entity_id": _named("Q", ranks)}
        mentions |= {"text": _named("Name ", ranks), "name": _named("name ", ranks), "type": _named("T", ranks % 4)}
        distinct, counts = np.unique(ranks, return_counts=True)
        days = {name: column[: len(counts)] for name, column in keys.items()} | {"entity_id": _named("Q", distinct)}
        for name, columns, partitions in (
            ("corpus", keys | corpus | {"is_retweet": np.zeros(size, bool)}, ["source", "date"]),
            ("mentions", keys | mentions, ["source", "date"]),
            ("entity_days", days | dict.fromkeys(("mentions", "documents", "stories"), counts), ["date"]),
        ):
            write_deltalake(out / name, pa.table(columns), partition_by=partitions, mode="append")
    ranks = np.arange(_ENTITIES)
    entities = {"entity_id": _named("Q", ranks), "name": _named("Name ", ranks), "type": _named("T", ranks % 4)}
    write_deltalake(out / "entities", pa.table(entities))
    (out / "watch.csv").write_text("id,name\n" + "".join(f"Q{100 + at},Name {100 + at}\n" for at in range(_LISTED)))


def measure(out: Path) -> str:
    watch, sql = ["top", out, "--watch", out / "watch.csv"], ["sql", "--engine", "duckdb", "--conf", out]
    commands = {
        "`top --watch`": watch,
        "`top --watch --by outlet`": [*watch, "--by", "outlet"],
        "`top --rising`": ["top", out, "--rising"],
        "`top --entity`": ["top", out, "--entity", "Q100"],
        "`sql --engine duckdb`, counting by type": [*sql, _BY_TYPE],
        "`sql --engine duckdb`, joining the corpus": [*sql, _JOINED],
    }
    rows = []
    for label, arguments in commands.items():
        started = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "tagmill", *arguments], stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{label} failed.")
        rows.append([label, time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss // 1024])
    return table(["Command", "Seconds", "Seconds of CPU", "Peak MB"], rows)


def asking() -> str:
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, because a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-m", "bench.asking", folder], check=True)
        return measure(Path(folder))


if __name__ == "__main__":
    write_tables(Path(sys.argv[1]))
