"""Nothing unknown is read as lines, and a file that gives nothing is never a quiet success."""

import errno
import gzip
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tagmill.corpus.documents.reader import FileReader
from tagmill.corpus.documents.stream import read_documents
from tagmill.corpus.options import ReadOptions
from tagmill.errors import TagmillError


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<library>\n<book>\nOslo is cold.\nSo is Lima.\nAnd Rome.\n</book>\n</library>", "XML"),
        ("<!-- dump --><a:set><a:row n='1'/></a:set>", "XML"),
        ('<!DOCTYPE lewis SYSTEM "lewis.dtd">\n<REUTERS>\n<BODY>Oslo</BODY>', "XML"),
        ("Saved on Monday\n<list>\n<s>Oslo</s>\n<s>Lima</s>\n</list>", "XML"),
        ("<div>\n<p>Oslo is cold.</p>\n</div>", "--format html"),
        ("{'id': 1, 'text': 'Oslo'}\n{'id': 2, 'text': 'Lima'}", "JSON Lines"),
        ('callback({"text": "Oslo"});', "JSON Lines"),
        ('var all = [\n{text: "Oslo"}\n];', "JSON Lines"),
        ('10:00 INFO {"text": "Oslo"}\n10:01 INFO {"text": "Lima"}', "JSON Lines"),
    ],
)
def test_what_is_not_prose_is_refused_and_a_flag_overrides(read, content, cause):
    with pytest.raises(TagmillError, match=f"{cause}.*--format lines"):
        read(content)
    assert read(content, format="lines").texts == content.split("\n")


@pytest.mark.parametrize("content", ["[[1, 2], [3, 4]]", "[1, 2]\n[3, 4]", '{"a": {"b": [1]}}'])
def test_json_of_an_unknown_shape_is_refused(read, content):
    with pytest.raises(TagmillError, match="--text-column"):
        read(content)


@pytest.mark.parametrize(
    "lines",
    [
        ["<user> hello <url>", "<user> bye"],
        ["<b>Oslo</b> is cold"],
        ["<i>Oslo</i>"],
        ["[1] Oslo is cold", "[2]"],
        ["[[Oslo]] is cold"],
        ["data: the new oil", "event: tonight"],
        ['She typed {"a": 1}', "and left", "for Oslo"],
        ["He sent 1 of 3 DOCUMENTS", "LENGTH: unknown"],
        ["ORCA seen in Oslo"],
    ],
)
def test_prose_that_resembles_data_is_still_prose(read, lines):
    assert read("\n".join(lines)).texts == lines


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7\nOslo", "PDF is cut off"),
        (b"FEA1\0", "Parquet"),
        ("[1, 2, 3]", "not a JSON array or object"),
        (b"\0" * 5000, "not text"),
        ('{"id": 1, "text": null}\n{"id": 2, "text": " "}', "null or empty.*--text-column.*2 records"),
        ('{"errors": [{"message": "Rate limit"}]}', "message of the API"),
        ("<html><head><title>404 Not Found</title></head></html>", "error page"),
        ("id,date,text\n1,never,Hi\n", "'never' is not a date"),
        (gzip.compress(b"Oslo\n" * 1000)[:-4], "cut off"),
        ('[{"text": "Oslo"},\n', "cut off"),
        ('[{"text": "Oslo"},\n{"text": "Li', "cut off"),
        ('[{"text": "Oslo"},\n{"text": "Lima", "tags": []', "cut off"),
    ],
)
def test_a_file_that_gives_nothing_or_stops_early_fails(write, content, cause):
    paths = [write(content), write("Sound\n", "other")]
    with pytest.raises(TagmillError, match=f"input: .*{cause}"):
        list(read_documents(paths))


@pytest.mark.parametrize(
    "content",
    [
        "",
        "<rss><channel/></rss>",
        "id,text\n",
        "[]",
        '{"articles": []}',
        '{"meta": {"result_count": 0}}',
        '{"text": "Hola", "lang": "es"}',
    ],
)
def test_an_empty_file_or_the_users_own_filter_is_no_fault(read, content):
    found = read(content, languages=("en",))
    assert (found.documents, found.counts.fault) == ([], "")


@pytest.mark.parametrize(
    "format", ["feed", "nitf", "newsml", "gigaword", "nexis", "factiva", "telegram", "excel", "word"]
)
def test_the_wrong_format_is_a_fault(read, format):
    assert read("Oslo is cold.\n", format=format).counts.fault


def test_a_file_that_shrinks_while_it_is_read_fails(write):
    path = write("".join(f"{number} {'Oslo ' * 200}\n" for number in range(4000)))
    batches = read_documents([path])
    next(batches)
    path.write_text("")
    with pytest.raises(TagmillError, match="became shorter"):
        list(batches)


def test_a_copy_of_a_file_is_no_fault(write):
    assert len(list(read_documents([write("Oslo\n", "a"), write("Oslo\n", "b")]))) == 4


def test_brats_annotations_are_not_text(write, read_paths, tmp_path):
    for name, content in {"a.txt": "Oslo\n", "a.ann": "T1\tLOC 0 4\tOslo\n", "annotation.conf": "[entities]\n"}.items():
        write(content, f"brat/{name}")
    assert read_paths([tmp_path / "brat"]).texts == ["Oslo"]


def test_a_column_that_is_always_null_is_not_the_text(read, read_paths, tmp_path):
    rows = [{"text": None, "body": None, "content": "One"}, {"text": "", "body": None, "content": "Two"}]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "part")
    for found in (
        read(json.dumps(rows)),
        read("text,body,content\n,,One\nNaN,,Two\n"),
        read_paths([tmp_path / "part"]),
    ):
        assert found.texts == ["One", "Two"] and "that of 'content' (2 records)" in found.counts.warnings()[0]
    assert read(json.dumps([*rows, {"text": "Three"}]), text_column="text").texts == ["Three"]


def test_a_column_that_is_filled_only_later_is_not_lost(read):
    rows = [{"text": None, "title": "Early"}] * 2000 + [{"text": "Late", "title": "No"}]
    assert read("\n".join(map(json.dumps, rows))).texts[-2:] == ["Early", "Late"]


def test_one_id_on_two_days_is_no_clash_and_no_copy(read):
    found = read("id,date,text\n1,2025-02-03,One\n1,2025-02-04,One\n1,2025-02-05,Two\n1,2025-02-05,Two\n")
    assert ([id for id, _, _ in found.rows], found.counts.duplicates) == (["1", "1", "1"], 1)


def test_a_failing_disk_is_not_a_damaged_file():
    class Failing(io.BytesIO):
        def read(self, *size):
            raise OSError(errno.EIO, "Input/output error")

    pq.write_table(pa.table({"text": ["Oslo"]}), saved := io.BytesIO())
    with pytest.raises(OSError, match="Input/output"):
        list(FileReader("part", ReadOptions()).read(iter([saved.getvalue()]), Failing(saved.getvalue())))


SPELT = ["Zoë’s café in São Paulo", "“Łódź”—Erdoğan", "Москва зимой", "東京の冬", "Skiing 🎿 today", "Voilà tout"]


def test_a_byte_order_mark_that_was_decoded_wrongly(read):
    assert read("\ufefftext,id\nCafé,1\n".encode().decode("cp1252")).rows == [("1", "2030-01-01", "Café")]


@pytest.mark.parametrize("encoding", ["latin-1", "sloppy-windows-1252"])
def test_text_that_was_decoded_wrongly_is_repaired_and_counted(read, encoding):
    import ftfy.bad_codecs  # noqa: F401

    found = read(json.dumps([text.encode().decode(encoding) for text in SPELT]))
    assert found.texts == SPELT and "repaired (6 records)" in found.counts.warnings()[0]


@pytest.mark.parametrize(
    "text",
    [
        *SPELT,
        "“IRMÃ”",
        "NESTLÉ®",
        "CAFÉ… ou thé\xa0?",
        "„Spaß“",
        "«\xa0été\xa0»",
        "SÃO JOÃO",
        "AMANHÃ à noite",
        "Brontë…”",
    ],
)
def test_sound_text_is_left_alone(read, text):
    found = read(text)
    assert (found.texts, found.counts.warnings()) == ([text], [])
