import datetime
import json
import shutil

import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
from delta import DeltaTable

from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.spark.versions import from_arrow
from tagmill.warehouse.corpus import Corpus
from tagmill.warehouse.days import Day
from tagmill.warehouse.matching import NEW
from tagmill.warehouse.tombstones import as_tombstones

SOURCE = "o'brien: 50% [news]"


def add(corpus, *rows):
    records = [
        {"id": id, "source": SOURCE, "date": datetime.date(2025, 3, day), "text": text} for id, day, text in rows
    ]
    frame = from_arrow(corpus.spark, pa.Table.from_pylist(records, CORPUS)).coalesce(1)
    counts = {(Day(SOURCE, each["date"]), NEW): 1 for each in records}
    corpus.add(lambda now: (frame.selectExpr("*", f"'{NEW}' AS outcome"), counts))


def stored(corpus):
    """As another tool sees the folder."""
    rows = pyarrow.dataset.dataset(corpus.path.removeprefix("file:"), partitioning="hive").to_table().to_pylist()
    return sorted((row["id"], int(row["date"][-2:]), row["text"]) for row in rows)


def test_a_corpus_grows_forgets_and_compacts_and_stays_plain_parquet(spark, tmp_path):
    corpus = Corpus(spark, str(tmp_path / "my corpus [1]"))
    add(corpus, ("a", 1, "first"), ("b", 1, "second"), ("c", 2, "alone"))
    add(corpus, ("d", 1, "late"))
    before = set(corpus.read().inputFiles())

    removal = corpus.remove(as_tombstones([{"id": "c"}, {"source": "other", "id": "a"}]))
    assert removal.days == {Day(SOURCE, datetime.date(2025, 3, 2)): 1}
    assert set(corpus.read().inputFiles()) == {path for path in before if "date=2025-03-01" in path}
    assert corpus.days() == [Day(SOURCE, datetime.date(2025, 3, 1))]

    corpus.compact()
    assert len(files.list_files(spark, corpus.path)) == 1
    assert stored(corpus) == [("a", 1, "first"), ("b", 1, "second"), ("d", 1, "late")]
    assert spark.read.parquet(files.escape_glob(corpus.path)).select("source").distinct().collect() == [(SOURCE,)]


@pytest.mark.parametrize(
    ("moved", "waiting", "journal", "text"),
    [(False, True, False, "old"), (False, True, True, "new"), (True, True, True, "new"), (False, False, True, "old")],
    ids=["no journal", "not moved", "copied and not deleted", "the new files are lost"],
)
def test_a_format_1_change_that_was_cut_short_loses_and_doubles_nothing(spark, tmp_path, moved, waiting, journal, text):
    day = "source=a%3Ab/date=2025-03-01"
    for name, said in ((f"{day}/old.parquet", "old"), (f"_incoming/{day}/new.parquet", "new")):
        (tmp_path / name).parent.mkdir(parents=True)
        rows = pa.Table.from_pylist([{"id": "a", "text": said}, {"id": "b", "text": "kept"}], CORPUS)
        pq.write_table(rows.drop_columns(["source", "date"]), tmp_path / name)
    if moved:
        shutil.copy(tmp_path / "_incoming" / day / "new.parquet", tmp_path / day)
    if not waiting:
        shutil.rmtree(tmp_path / "_incoming" / "source=a%3Ab")
    if journal:
        (tmp_path / "_incoming" / "_replaces.json").write_text(json.dumps([f"{day}/old.parquet"]))

    corpus = Corpus(spark, str(tmp_path))
    assert sorted(corpus.read().select("source", "id", "text").collect()) == [("a:b", "a", text), ("a:b", "b", "kept")]
    assert stored(corpus) == [("a", 1, text), ("b", 1, "kept")]


def test_a_folder_of_other_files_is_refused(spark, tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(TagmillError, match="not a corpus: it holds notes.txt"):
        Corpus(spark, str(tmp_path))


def test_what_another_writer_deletes_is_found_by_its_day(spark, tmp_path):
    corpus = Corpus(spark, str(tmp_path))
    add(corpus, ("a", 1, "old"), ("b", 2, "kept"))
    version = corpus.latest().version
    DeltaTable.forPath(spark, str(tmp_path)).delete("date < '2025-03-02'")
    assert corpus.latest().changes_since(version) == ({Day(SOURCE, datetime.date(2025, 3, 1))}, False)
