import base64
import csv
import datetime
import gzip
import io
import json
import sqlite3

import fastavro
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

from tagmill.corpus.documents.reader import FileReader
from tagmill.corpus.options import ReadOptions
from tagmill.errors import TagmillError

NOON = datetime.datetime(2025, 2, 3, 12, tzinfo=datetime.UTC)
ROWS = [
    {"id": 7, "created_at": NOON, "full_text": None, "text": "Zoë left Oslo", "desk": "a"},
    {"id": 8, "created_at": NOON + datetime.timedelta(1), "full_text": None, "text": "Rain in Lima", "desk": "b"},
]
EXPECTED = [("7", "2025-02-03", "Zoë left Oslo"), ("8", "2025-02-04", "Rain in Lima")]
TWEETS = [
    {"id_str": id, "created_at": day, "text": text, "user": {"screen_name": "ana", "location": "Denver"}}
    for id, day, text in EXPECTED
]
_AVRO = {
    int: "long",
    str: "string",
    bytes: "bytes",
    datetime.datetime: {"type": "long", "logicalType": "timestamp-millis"},
}


def saved(write):
    def save(rows):
        table = pa.Table.from_pylist(rows)
        kinds = [each.with_type(pa.string()) if pa.types.is_null(each.type) else each for each in table.schema]
        write(table.cast(pa.schema(kinds)), sink := io.BytesIO())
        return sink.getvalue()

    return save


def arrow(start):
    def write(table, sink):
        with start(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
            writer.write_table(table, 1)

    return saved(write)


def avro(rows, codec="snappy", **settings):
    fields = [{"name": name, "type": ["null", _AVRO.get(type(value), "string")]} for name, value in rows[0].items()]
    fastavro.writer(sink := io.BytesIO(), {"type": "record", "name": "r", "fields": fields}, rows, codec, **settings)
    return sink.getvalue()


def fill(database, name, rows):
    database.execute(f"create table {name} ({', '.join(map(json.dumps, rows[0]))})")
    values = [[str(each) if isinstance(each, datetime.datetime) else each for each in row.values()] for row in rows]
    database.executemany(f"insert into {name} values ({', '.join('?' * len(rows[0]))})", values)
    database.commit()


def sqlite(rows, script="", **others):
    database = sqlite3.connect(":memory:")
    database.execute("pragma page_size = 512")
    for name, each in {"posts": rows, **others}.items():
        fill(database, name, each)
    database.executescript(script)
    data = database.serialize()
    database.close()
    return data


TABLES = {
    "parquet": saved(pq.write_table),
    "orc": saved(orc.write_table),
    "packed orc": saved(lambda table, sink: orc.write_table(table, sink, compression="zstd")),
    "feather": arrow(pa.ipc.new_file),
    "arrow stream": arrow(pa.ipc.new_stream),
    "avro": avro,
    "sqlite": sqlite,
}


def jsonl(rows):
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue().encode()


@pytest.mark.parametrize("save", TABLES.values(), ids=TABLES)
def test_tables(read, save):
    data = save(ROWS)
    found = read(data, keep="desk")
    assert (found.rows, found.documents[1].metadata) == (EXPECTED, {"desk": "b"})
    assert read(gzip.compress(data)).rows == EXPECTED
    # A remote file comes as blocks alone.
    batches = FileReader("s3a://lake/part", ReadOptions()).read(iter([data[:50], data[50:]]), size=len(data))
    assert [each.id for batch in batches for each in batch.documents] == ["7", "8"]
    assert "cut off or damaged" in read(data[:-20]).counts.fault
    with pytest.raises(TagmillError, match="The columns are: id, story_line.*--text-column"):
        read(save([{"id": 1, "story_line": "Oslo"}]))


def test_avro_keeps_the_rows_before_a_cut(read):
    found = read(avro(ROWS, "null", sync_interval=1)[:-25])
    assert (found.rows, found.rejects[0].position) == (EXPECTED[:1], 2)


def test_a_databases_other_tables_are_left_out(read):
    script = """create view again as select * from posts; create virtual table found using fts5(text);
    insert into found select text from posts; create table nothing_yet (text)"""
    found = read(sqlite(ROWS, script, users=[{"id": 1, "description": "From Bergen"}], counts=[{"n": 1}]))
    assert found.rows == EXPECTED
    assert [warning.split("'")[1] for warning in found.counts.warnings()] == ["full_text", "counts", "users"]


def test_a_database_that_is_being_written_is_read_whole(read_paths, tmp_path):
    database = sqlite3.connect(tmp_path / "live.db")
    database.execute("pragma journal_mode = wal")
    fill(database, "posts", ROWS)
    assert (read_paths([tmp_path]).rows, read_paths([tmp_path]).counts.records) == (EXPECTED, 2)
    database.close()
    assert read_paths([tmp_path]).rows == EXPECTED and len(list(tmp_path.iterdir())) == 1


def queued(key, spell=json.dumps, records=TWEETS):
    return [
        {"timestamp": "2026-01-01", "partition": 0, "offset": at, key: spell(each)} for at, each in enumerate(records)
    ]


@pytest.mark.parametrize("key", ["message", "payload", "value", "Body", "raw_json"])
@pytest.mark.parametrize("save", [jsonl, as_csv, *TABLES.values()], ids=["jsonl", "csv", *TABLES])
def test_a_queues_records_are_unwrapped(read, save, key):
    data, name = save(queued(key)), "a.csv" if save is as_csv else "a"
    for flags in ({}, {"text_column": key}, {"text_column": "text"}, {"text_column": f"{key}.text"}):
        found = read(data, name, keep=["offset", "user.location"], **flags)
        assert (found.rows, found.documents[1].author) == (EXPECTED, "ana")
        assert found.documents[1].metadata == {"offset": "1", "user.location": "Denver"}


@pytest.mark.parametrize(
    "data",
    [
        TABLES["parquet"](queued("value", lambda each: json.dumps(each).encode())),
        avro(queued("Body", lambda each: b"\0\0\0\0\xe9" + json.dumps(each).encode())),
        jsonl(queued("data", lambda each: base64.b64encode(json.dumps(each).encode()).decode())),
        jsonl(queued("value", lambda each: each)),
        jsonl(queued("Body", lambda each: json.dumps({"Type": "Notification", "Message": json.dumps(each)}))),
        jsonl([{"Messages": queued("Body")}]),
        jsonl(queued("payload", records=[{"data": TWEETS}])),
        jsonl(map(json.dumps, TWEETS)),
    ],
    ids=["bytes", "framed", "base64", "object", "twice", "listed", "page", "bare"],
)
def test_other_wrappings(read, data):
    assert read(data).rows == EXPECTED


@pytest.mark.parametrize("save", [jsonl, TABLES["parquet"]])
def test_serialised_json_is_never_prose(read, save):
    prose = ['{"a": 1} is all that Ana wrote', "{Oslo} in braces", "eyJhbGciOiJIUzI1NiJ9 is a token"]
    order = json.dumps({"delete": {"status": {"id_str": "7"}}})
    texts = ['{"text": "Oslo"}', '{"text": "Osl', "{'text': 'Oslo'}", '{"n": 1}', order, None, *prose]
    found = read(save(queued("message", lambda each: each, texts)))
    assert (found.texts, found.deleted_ids) == (["Oslo", *prose], ["7"])
    assert (found.rows[0][1], [each.position for each in found.rejects]) == ("2026-01-01", [2, 3, 4])
    assert read(save(queued("value", lambda each: each, [texts[0], None]))).counts.notices == 1


def test_a_table_of_json_that_is_not_known_for_one_is_refused(read):
    with pytest.raises(TagmillError, match="looks like JSON"):
        read(as_csv([{"k": 1, "v": json.dumps(each)} for each in TWEETS]))


def test_a_post_or_a_stored_document_may_be_json(read):
    assert read(jsonl([TWEETS[0] | {"text": '{"a": 1}'}])).texts == ['{"a": 1}']


def test_what_hugging_face_saves_beside_a_table_is_no_document(write, read_paths, tmp_path):
    write(TABLES["arrow stream"](ROWS), "data-0.arrow")
    write('{"description": "Posts", "features": {}}', "dataset_info.json")
    write('{"_data_files": []}', "state.json")
    found = read_paths([tmp_path])
    assert (found.rows, found.counts.notices) == (EXPECTED, 2)
