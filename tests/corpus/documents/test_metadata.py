import datetime
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tagmill.corpus.documents.stream import read_documents
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.schema import CORPUS, REQUIRED_COLUMNS

ROWS = [
    {"id": "a", "Title": "Quay opens", "body": "Kari Holm spoke.", "outlet": "Fjord Post", "views": 3},
    {"id": "b", "Title": None, "body": "Rain in Oslo.", "outlet": None, "views": None},
]
TWEET = {"id_str": "20", "text": "Hi Oslo", "created_at": "2024-03-05", "user": {"screen_name": "ana", "place": "Bø"}}


def jsonl(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def parquet(table):
    pq.write_table(table, saved := io.BytesIO())
    return saved.getvalue()


FORMS = {
    "jsonl": jsonl(ROWS),
    "json": json.dumps({"rows": ROWS}, indent=1),
    "csv": "id,Title,body,outlet,views\na,Quay opens,Kari Holm spoke.,Fjord Post,3\nb,,Rain in Oslo.,,\n",
    "parquet": parquet(pa.Table.from_pylist(ROWS)),
}


@pytest.mark.parametrize("form", FORMS)
def test_columns_are_kept_and_the_headline_is_the_first_paragraph(read, form):
    assert [(each.text, each.metadata) for each in read(FORMS[form]).documents] == [(row["body"], None) for row in ROWS]
    for keep in (["outlet", "views"], "*"):
        found = read(FORMS[form], keep=keep, title_column="title")
        assert found.texts == ["Quay opens\n\nKari Holm spoke.", "Rain in Oslo."]
        assert [each.metadata for each in found.documents] == [{"outlet": "Fjord Post", "views": "3"}, None]
        assert not found.counts.warnings()
    assert read(FORMS[form], keep="outlte").counts.warnings() == ["no document has a value in 'outlte' to keep"]
    with pytest.raises(Exception, match="no column 'heading'.*--title-column"):
        read(FORMS[form], title_column="heading")


def test_kept_values_are_strings(read):
    row = {"text": "Oslo", "a": {"b": 2.0, "c": [1, "é"]}, "yes": False, "half": "\ud83d", "none": []}
    found = read(jsonl([row]), keep=["a.b", "a.c", "yes", "half", "none"])
    assert found.documents[0].metadata == {"a.b": "2", "a.c": '[1,"é"]', "yes": "false", "half": "\ufffd"}


@pytest.mark.parametrize(
    ("content", "name", "value"),
    [
        (jsonl([TWEET]), "user.place", "Bø"),
        (json.dumps([TWEET]), "user.place", "Bø"),
        (jsonl([{"articles": [{"title": "A", "urlToImage": "", "source": {"name": "NRK"}}]}]), "source.name", "NRK"),
        (jsonl([{"id": "x", "body": "Hi", "subreddit": "norge"}]), "subreddit", "norge"),
        ("<rss><channel><item><title>A</title><link>x.no/a</link></item></channel></rss>", "link", "x.no/a"),
    ],
)
def test_known_shapes_keep_their_other_values(read, content, name, value):
    plain = read(content).rows
    for keep in (name, "*"):
        found = read(content, keep=keep)
        assert (found.rows, found.documents[0].metadata) == (plain, {name: value})


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (TWEET, (False, None)),
        (TWEET | {"quoted_status": TWEET | {"id_str": "7"}}, (False, None)),
        (TWEET | {"retweeted_status": TWEET | {"id_str": "7"}}, (True, "7")),
        ({"id": "8", "text": "RT @a: x", "referenced_tweets": [{"type": "retweeted", "id": "7"}]}, (True, "7")),
        ({"id": "8", "content": "", "account": {}, "reblog": {"id": "7", "content": "<p>x</p>"}}, (True, "7")),
        ({"id": "8", "text": "x", "referenced_tweets.retweeted.id": "7"}, (True, "7")),
        ({"text": "x", "retweeted_status_id": 7}, (True, "7")),
        ({"text": "x", "retweet_id": "NA", "is_retweet": "FALSE"}, (False, None)),
        ({"text": "x", "isRetweet": True}, (True, None)),
        ({"text": "RT @ana: x"}, (True, None)),
        ({"text": "RT if you agree"}, (None, None)),
    ],
)
def test_reposts(read, record, expected):
    (document,) = read(jsonl([record])).documents
    assert (document.is_retweet, document.repost_of) == expected


def test_a_row_that_is_a_retweet_is_not_known_by_its_id_alone(read):
    found = read("id,text\n1,RT @ana: one\n1,RT @ana: two\n")
    assert [(each.id[:2], each.source, each.handles) for each in found.documents] == [
        ("1", "documents", None),
        ("1~", "documents", None),
    ]


def test_a_stored_corpus_is_read_with_or_without_the_newer_columns(write, read):
    path = write(jsonl([TWEET | {"retweeted_status": TWEET | {"id_str": "7"}}]), "posts")
    stored = pa.Table.from_batches([each.to_arrow() for each in read_documents([path], ReadOptions(keep="user.place"))])
    (document,) = read(parquet(stored)).documents
    assert (document.source, document.metadata, document.repost_of) == ("tweets", {"user.place": "Bø"}, "7")
    (document,) = read(parquet(stored.select(sorted(REQUIRED_COLUMNS)))).documents
    assert (document.source, document.metadata, document.repost_of) == ("tweets", None, None)
    assert all(field.metadata[b"comment"] for field in CORPUS)


@pytest.mark.parametrize("folders", ["date=2024-03-05", "dt=20240305", "year=2024/month=3/day=5"])
@pytest.mark.parametrize("form", [*FORMS, "lines"])
def test_folders_are_columns(read, form, folders):
    content = FORMS.get(form, "Kari Holm spoke.\nRain in Oslo.\n")
    found = read(content, f"desk=a%20b/lang=nb/{folders}/part", keep="desk")
    assert [each.id for each in found.documents] == [each.id for each in read(content).documents]
    assert [(each.date, each.lang, each.metadata) for each in found.documents] == 2 * [
        (datetime.date(2024, 3, 5), "nb", {"desk": "a b"})
    ]
    assert read(content, f"lang=nb/{folders}/part", languages="en").counts.filtered == 2
    assert read(content, f"{folders}/part", date_column="none").rows[0][1] == "2030-01-01"
    assert read(content, "got=2024-03-06/part", date_column="got").rows[0][1] == "2024-03-06"


def test_a_records_own_values_come_before_its_folders(read):
    (document,) = read(jsonl([TWEET | {"lang": "en"}]), "date=2020-01-01/lang=nb/part").documents
    assert (str(document.date), document.lang) == ("2024-03-05", "en")
    assert "'latest' is not a date" in read("Oslo\n", "date=latest/part").counts.warnings()[0]
    assert read("id,text,year,month,day\na,Oslo,2024,3,5\n").rows == [("a", "2024-03-05", "Oslo")]
