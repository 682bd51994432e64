import datetime

import pyarrow as pa
import pyarrow.dataset
import pytest

from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.spark import files
from tagmill.warehouse.corpus import Corpus
from tagmill.warehouse.days import Day

SOURCE = "o'brien: 50% [news]"


def documents(spark, *rows):
    records = [
        {"id": id, "source": SOURCE, "date": datetime.date(2025, 3, day), "text": text} for id, day, text in rows
    ]
    return spark.createDataFrame(pa.Table.from_pylist(records, CORPUS)).coalesce(1)


def stored(corpus):
    """As another tool sees the folder."""
    rows = pyarrow.dataset.dataset(corpus.path.removeprefix("file:"), partitioning="hive").to_table().to_pylist()
    return sorted((row["id"], int(row["date"][-2:]), row["text"]) for row in rows)


def test_a_corpus_grows_corrects_forgets_and_compacts(spark, tmp_path):
    corpus = Corpus(spark, str(tmp_path / "my corpus [1]"))
    corpus.add(documents(spark, ("a", 1, "first"), ("b", 1, "garbled"), ("c", 2, "alone")))
    corpus.add(documents(spark, ("b", 1, "corrected")))
    corpus.add(documents(spark, ("d", 1, "late")))
    expected = [("a", 1, "first"), ("b", 1, "corrected"), ("c", 2, "alone"), ("d", 1, "late")]
    assert stored(corpus) == expected

    again = corpus.keep_first_dates(documents(spark, ("a", 9, "first"), ("b", 9, "another day's row b")))
    assert sorted((row.id, row.date.day) for row in again.collect()) == [("a", 1), ("b", 9)]

    ids = spark.createDataFrame(pa.table({"source": [None, "other"], "id": ["c", "a"]}))
    corpus.ban(ids)
    corpus.remove(ids, list(corpus.days_with(ids)))
    assert corpus.days() == [Day(SOURCE, datetime.date(2025, 3, 1))]
    assert [row.id for row in corpus.without_forgotten(documents(spark, ("a", 1, ""), ("c", 2, ""))).collect()] == ["a"]

    assert corpus.compact() == 1
    assert len(files.list_files(spark, corpus.path)) == 1
    assert stored(corpus) == [row for row in expected if row[0] != "c"]


def test_the_next_writer_completes_a_change_that_was_cut_short(spark, tmp_path, monkeypatch):
    corpus = Corpus(spark, str(tmp_path))
    corpus.add(documents(spark, ("a", 1, "old"), ("b", 1, "kept")))
    move = files.move

    def move_and_crash(*arguments):
        move(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(files, "move", move_and_crash)
        corpus.add(documents(spark, ("a", 1, "new"), ("c", 2, "new")))
    with corpus.lock():
        assert stored(corpus) == [("a", 1, "new"), ("b", 1, "kept"), ("c", 2, "new")]


def test_a_folder_of_other_files_is_refused(spark, tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(TagmillError, match="not a corpus: it holds notes.txt"):
        Corpus(spark, str(tmp_path))
