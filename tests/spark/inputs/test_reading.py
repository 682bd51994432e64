import datetime
import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tagmill.corpus.counts import faults
from tagmill.corpus.documents.stream import read_documents
from tagmill.corpus.labelled.reading import LabelledSource, read_labelled
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.schema import CORPUS, COUNTS, SENTENCES
from tagmill.errors import TagmillError
from tagmill.pipeline.staging import Scratch, StagingArea
from tagmill.spark.inputs.documents import read_corpus
from tagmill.spark.inputs.labelled import collect_labelled
from tagmill.spark.inputs.listing import Input, list_inputs
from tagmill.spark.inputs.reading import read_raw
from tagmill.spark.inputs.splits import cut
from tagmill.spark.versions import to_arrow
from tests.corpus.documents import test_lakes as lakes
from tests.corpus.documents.test_containers import workbook, zipped
from tests.corpus.documents.test_news import rss
from tests.corpus.documents.test_office import pdf

OPTIONS = ReadOptions(date=datetime.date(2024, 6, 1))


def tweet(number, text):
    created = "Tue Mar 05 10:00:00 +0000 2024"
    return json.dumps({"id_str": str(number), "text": text, "created_at": created, "user": {"screen_name": "ana"}})


@pytest.fixture
def small_splits(spark):
    """Files of a few kilobytes are cut as large ones are."""
    spark.conf.set("spark.sql.files.maxPartitionBytes", "20000")
    yield
    spark.conf.unset("spark.sql.files.maxPartitionBytes")


@pytest.fixture
def mounted(spark, tmp_path):
    """The test's folder on a Hadoop file system that Python cannot open."""
    table = tmp_path.name.replace("_", "")
    key = f"fs.viewfs.mounttable.{table}.link./in"
    spark.conf.set(key, tmp_path.as_uri())
    yield f"viewfs://{table}/in"
    spark.conf.unset(key)


def write_awkward_files(folder):
    stream = [tweet(n % 290, f"Tweet {n % 290} from #Oslo &amp; @bo") for n in range(300)]
    stream[5:5] = ["", '{"limit":{"track":3}}', '{"delete":{"status":{"id_str":"7"}}}']
    stream[250] = stream[250][:40]
    rows = "".join(f'{n};{n % 28 + 1}/03/2024;"Zoë {n} said\n""so; what"""\n' for n in range(1000, 1700))
    lines = "".join(f"Line {n % 900} about Café Zoë in the old town\r\n" for n in range(1000))
    files = {
        "stream.jsonl": "\r\n".join(stream).encode(),
        "large.csv": f"My export\n\nID;Date;Text\n{rows}1;never;Bad date\n".encode("cp1252"),
        "large.txt": b"\xef\xbb\xbf" + lines.encode() + "Привет\n".encode("cp1251"),
        "utf16.tsv": "id\ttext\r1000\tAnother text under a taken id\r".encode("utf-16"),
        "cut.jsonl.gz": gzip.compress("\n".join(tweet(n, f"Zipped {n * n}") for n in range(500, 900)).encode())[:-900],
        "array.json": json.dumps([{"body": "An array's article", "published": 1709632800}], indent=2).encode(),
        "words.conll": b"@\tB-PER\nana\tB-PER\nsings\tO\n",
        "packed.zip": zipped({"a.txt": "One\nZoÃ«", "b/feed.xml": rss("<title>Hi</title>", "<title>Bad</b>")}),
        "book.xlsx": workbook(sheet=[["id", "text"], [5, "A cell"]]),
        "nothing.jsonl": b'{"id": 1, "text": null}\n' * 2000,
        "empty.txt": b"",
        "_SUCCESS": b"",
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)
    texts = pa.table({"content": [f"Row {n} of a table" for n in range(2000)]})
    pq.write_table(texts, folder / "table.parquet", row_group_size=300, compression="none")


def outcome(counts):
    return {name: getattr(counts, name) for name in (*COUNTS.names, "fault", "remarks")}


def comparable(rows):
    return sorted(({**row, "file": row["file"].rsplit("/", 1)[-1]} for row in rows), key=repr)


@pytest.mark.parametrize("remote", [False, True], ids=["local, cached", "hadoop, staged"])
def test_spark_reads_what_this_process_reads(spark, tmp_path, tmp_path_factory, small_splits, mounted, remote):
    write_awkward_files(tmp_path)
    batches = list(read_documents([tmp_path], OPTIONS, strict=False))
    inputs = [mounted if remote else tmp_path]
    was_cut = {
        split.path.rsplit("/", 1)[-1] for split in cut(spark, list_inputs(spark, inputs), OPTIONS) if split.layout
    }
    assert was_cut == {"stream.jsonl", "large.csv", "large.txt", "nothing.jsonl", "table.parquet"}

    keep = Scratch(StagingArea(spark, str(tmp_path_factory.mktemp("staged")))).keep if remote else None
    with read_raw(spark, inputs, OPTIONS, keep) as found:
        documents, rejects = to_arrow(found.documents), to_arrow(found.rejects.drop("source"))
        assert [row.id for row in found.deletes.collect()] == ["7"]

    assert comparable(documents.to_pylist()) == comparable(
        row for each in batches for row in each.to_arrow().to_pylist()
    )
    assert comparable(rejects.to_pylist()) == comparable(
        {"file": batch.file, **reject._asdict()} for batch in batches for reject in batch.rejects
    )
    assert comparable(map(outcome, found.tallies)) == comparable(
        {batch.counts.file: outcome(batch.counts) for batch in batches}.values()
    )
    assert (len(rejects), sum(counts.duplicates for counts in found.tallies)) == (5, 10)
    assert [line.split(": ")[0].rsplit("/")[-1] for line in faults(found.tallies)] == ["cut.jsonl.gz", "nothing.jsonl"]


@pytest.mark.parametrize("remote", [False, True], ids=["local, cached", "hadoop, staged"])
def test_lakes_queues_and_kept_columns(spark, tmp_path, tmp_path_factory, small_splits, mounted, remote):
    options = ReadOptions(keep=("desk", "offset"))
    files = {name: save([{"id": name, "text": "RT @bo: Oslo", "retweet_id": 5}]) for name, save in lakes.TABLES.items()}
    posts = [{"id": number, "text": "Lima"} for number in range(600)]
    files |= {"queue.csv": lakes.as_csv(lakes.queued("value", records=posts)), "a.pdf": pdf(["Rome"])}
    (folder := tmp_path / "desk=news/year=2024/month=3/day=5").mkdir(parents=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
    keep = Scratch(StagingArea(spark, str(tmp_path_factory.mktemp("staged")))).keep if remote else None
    with read_raw(spark, [mounted if remote else tmp_path], options, keep) as found:
        documents = to_arrow(found.documents).to_pylist()
    here = (row for batch in read_documents([tmp_path], options) for row in batch.to_arrow().to_pylist())
    assert comparable(documents) == comparable(here)
    reposts = [(str(row["date"]), row["metadata"]) for row in documents if row["repost_of"] == "5"]
    assert (len(documents), reposts) == (608, [("2024-03-05", [("desk", "news")])] * 7)


def test_listed_files_with_edits_and_one_id_on_two_days(spark, tmp_path):
    def version(*chain):
        post = {"id": chain[-1], "text": "Hi", "created_at": "2024-03-05", "edit_history_post_ids": chain}
        return json.dumps(post)

    status = {"id": "8", "created_at": "2024-03-05", "spoiler_text": "", "content": "Older and longer"}
    delete = json.dumps({"data": {"delete": {"tweet": {"id": "1"}}}})
    files = {
        "x[1].jsonl": "\n".join([delete, version("1", "2"), version("3"), version("3", "4")]),
        "toots.jsonl": "\n".join(json.dumps(status | change) for change in ({}, {"content": "New", "edited_at": 2e9})),
        "rows*.csv": "id,date,text\n9,2024-03-05,One\n9,2024-03-06,One\n9,2024-03-07,Two\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    with read_raw(spark, [Input(str(tmp_path / name), len(text)) for name, text in files.items()]) as found:
        assert set(found.deletes.drop("source").collect()) == {("1", None), ("1", "2"), ("2", None), ("3", "4")}
        assert [counts.file for counts in found.tallies] == [str(tmp_path / name) for name in files]
    kept = sorted(read_corpus(spark, [tmp_path]).select("id", "text").collect())
    assert kept == [("4", "Hi"), ("8", "New"), ("9", "One"), ("9", "One"), ("9", "Two")]


def test_a_csv_cut_inside_a_quoted_value_is_read_again_whole(spark, tmp_path, small_splits):
    quoted_table = "\n".join(f"{n},looks like a row" for n in range(1500))
    (tmp_path / "a.csv").write_text(f'id,text\n1,"{quoted_table}"\n2,The end\n')
    assert len(cut(spark, list_inputs(spark, [tmp_path]), OPTIONS)) == 2
    with read_raw(spark, [tmp_path]) as found:
        assert sorted(found.documents.select("id", "text").collect()) == [("1", quoted_table), ("2", "The end")]


def test_a_question_about_a_file_is_the_users_error(spark, tmp_path):
    (tmp_path / "a.csv").write_text("id,blurb\n1,Hello\n")
    with pytest.raises(TagmillError, match="a.csv.*id, blurb.*--text-column"):
        read_raw(spark, [tmp_path])
    with pytest.raises(TagmillError, match="No file matches"):
        read_raw(spark, [tmp_path / "*.json"])


def test_too_many_rejects_stop_a_job_and_are_saved(spark, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"text": "Fine"}\n{"text": \n')
    with pytest.raises(TagmillError, match="1 of 2 records.*--max-reject-share"):
        read_corpus(spark, [tmp_path / "a.jsonl"], rejects_file=str(tmp_path / "rejects"))
    assert json.loads((tmp_path / "rejects").read_text())["raw"] == '{"text": '


def test_listing_another_file_system(spark, tmp_path, mounted):
    for name in ("a/1.txt", "a/b/2.txt", "a/2.csv", "_tmp/3.txt", "t/_delta_log/0.json", "t/day=1/old.parquet"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()

    def listed(pattern):
        return [(each.path.removeprefix(mounted), each.is_delta) for each in list_inputs(spark, [mounted + pattern])]

    assert listed("/**/*.txt") == [("/a/1.txt", False), ("/a/b/2.txt", False)]
    assert listed("/*") == listed("") == sorted([*listed("/**/*.txt"), ("/a/2.csv", False), ("/t", True)])
    with pytest.raises(TagmillError, match="No file matches"):
        listed("/*.json")


def test_delta_tables_and_a_stored_corpus(spark, tmp_path):
    deltalake = pytest.importorskip("deltalake")
    deltalake.write_deltalake(tmp_path / "delta", pa.table({"Body": ["Old"]}))
    deltalake.write_deltalake(tmp_path / "delta", pa.table({"Body": ["In Oslo", "In Lima"]}), mode="overwrite")
    expected = [row for batch in read_documents([tmp_path / "delta"], OPTIONS) for row in batch.to_arrow().to_pylist()]
    assert [row["text"] for row in expected] == ["In Oslo", "In Lima"]

    documents = read_corpus(spark, [tmp_path / "delta"], OPTIONS)
    documents.write.partitionBy("source", "date").parquet(str(tmp_path / "corpus"))
    stored = read_corpus(spark, [tmp_path / "corpus"])
    assert stored.columns == CORPUS.names and stored.inputFiles()
    assert comparable(to_arrow(stored).to_pylist()) == comparable(expected)
    without_spark = [each for batch in read_documents([tmp_path / "corpus"]) for each in batch.documents]
    assert {(each.id, each.date) for each in without_spark} == {(row["id"], OPTIONS.date) for row in expected}


def test_sentences_agree_and_sort_in_file_order(spark, tmp_path, mounted):
    (tmp_path / "b.conll").write_text("Ana\tB-person\ndon't\tO\n\nOslo\tB-LOC\n")
    (tmp_path / "a.jsonl").write_text('{"text": "Hi Lima", "label": [[3, 7, "LOC"]]}\n')

    def sources(folder):
        return [LabelledSource(f"{folder}/b.conll", {"person": "PER"}, 2.0), f"{folder}/a.jsonl"]

    names = [name for name in SENTENCES.names if name not in ("source", "document")]
    found = collect_labelled(spark, sources(mounted))
    assert found.select(names).to_pylist() == read_labelled(sources(tmp_path)).select(names).to_pylist()
    (tmp_path / "b.conll").write_text("Ana\tB-PER\nis\tO\nhere\nnow\tO\n")
    with pytest.raises(TagmillError, match="b.conll, line 3"):
        collect_labelled(spark, sources(tmp_path))
