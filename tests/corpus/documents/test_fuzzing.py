"""Any bytes give documents, rejects or a clear error, and the counts add up.

A longer run, from other seeds: TAGMILL_FUZZ_SECONDS=240 pytest tests/corpus/documents/test_fuzzing.py
"""

import copy
import gzip
import itertools
import json
import os
import random
import re
import time

import pytest

from tagmill.corpus.counts import OUTCOMES
from tagmill.corpus.documents import xml_records
from tagmill.corpus.documents.reader import FileReader
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.readers import FORMATS
from tagmill.errors import TagmillError
from tests.corpus.documents import test_containers as containers
from tests.corpus.documents import test_lakes as lakes
from tests.corpus.documents import test_news as news
from tests.corpus.documents import test_office as office
from tests.corpus.documents import test_social as social
from tests.corpus.documents import test_tweets as tweets
from tests.corpus.documents import test_web as web

SECONDS = float(os.environ.get("TAGMILL_FUZZ_SECONDS", 0))
NOTE = {"id": "1", "type": "Note", "content": social.HTML, "contentMap": {"nb": ""}, "published": social.MOMENT}
VALUES = [
    *news.API.values(),
    *(json.loads(containers.FRAME.to_json(orient=form)) for form in ("columns", "index", "split", "table", "values")),
    {"data": [social.post("1", "2", referenced_posts=[{"type": "retweeted", "id": "5"}])], "includes": {"posts": []}},
    tweets.v1(retweeted_status=tweets.v1("5"), edit_history={"edit_tweet_ids": ["1"]}),
    social.event("tweet_edit", edit_tweet_ids=["1", "2"]),
    social.event("delete"),
    social.COMMENT,
    social.SUBMISSION,
    social.STATUS | {"reblog": social.STATUS},
    {"event": "update", "payload": json.dumps(social.STATUS)},
    {"orderedItems": [{"type": "Create", "object": NOTE}, {"type": "Delete", "object": "1"}]},
    social.commit("update", record=social.RECORD),
    social.frame("commit", operation="create", collection="app.bsky.feed.post", rkey="1", record=social.RECORD),
    social.COMMENT | {"_meta": {"was_deleted_later": False}},
    {"stream": ["user"], "event": "announcement", "payload": "{}"},
    *lakes.queued("payload"),
    {"id": 1, "title": "A", "text": "Hi", "year": 2025, "month": 2, "day": 3, "retweeted_status_id": 5, "by": {"a": 1}},
    {"feed": [{"post": {"uri": social.URI, "record": social.RECORD}}]},
    {"chats": {"list": [social.chat(1)]}},
    {"articles": [{"title": "A", "urlToImage": None, "content": "In New Yo… [+2 chars]", "author": ["Bo"]}]},
    {"id": 5, "conversation_id": 5, "created_at": "2025-02-04 05:00:00 IST", "timezone": "+0530", "tweet": "Hi"},
    {"id": "2", "text": "Hi", "__twarc.version": "2", "edit_history_tweet_ids": '["1", "2"]'},
]
ODD_VALUES = [
    None,
    "",
    "x",
    "\ud83d",
    "²",
    "<p>",
    "Ã©",
    0,
    -1,
    10**30,
    1e400,
    True,
    [],
    {},
    [[]],
    [{}],
    [None],
    {"id": {}},
]
TEXTS = [
    *news.MARKUP.values(),
    *news.EXPORTS.values(),
    *map(json.dumps, VALUES),
    social.PAGE,
    web.warc("response", "u", b"Hi", content_type="text/plain").decode(),
    '<DOC id="A_ENG_20250203.1">\n<HEADLINE>Hi</HEADLINE>\n<TEXT>\n<P>\nIn\nOslo\n</P>\n</TEXT>\n</DOC>\n' * 2,
    f'<all><story id="1"><date>2025-02-03</date><text>{news.HTML}</text></story><story text="Hi"/></all>',
    f"event: update\ndata: {json.dumps(social.STATUS)}\n\nevent: delete\ndata: 1\n",
    '{"articles": [\n' + containers.A_LINE_EACH + "\n]}",
    '[1, "In Oslo"]\n[2, "In Lima"]\n',
    'id,date,title,selftext\n1,31/01/2025,"A ""b""",Ã©\n',
    "Ana\tB-PER\nsings\tO\n",
]
PIECES = [bytes([byte]) for byte in b"<>/\"'{}[],:;&\\\n\r\t\0\xff\xe9 1-"]
PIECES += [b"<![CDATA[", b"]]>", b"<!--", b"&#0;", b"\\ud83d", b"\xc2\xb2"]


def with_odd_value(generator, value):
    """A copy in which one value, at any depth, has another type or is gone."""
    holder = parent = [copy.deepcopy(value)]
    key = 0
    while isinstance(parent[key], dict | list) and parent[key] and (parent is holder or generator.random() < 0.7):
        parent = parent[key]
        key = generator.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
    if generator.random() < 0.2 and parent is not holder:
        del parent[key]
    else:
        parent[key] = generator.choice(ODD_VALUES)
    return holder[0]


def damaged(generator, data):
    data = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        at, other = generator.randrange(len(data) + 1), generator.randrange(len(data) + 1)
        kind = generator.randrange(10)
        if kind == 0:
            del data[at:]
        elif kind < 3:
            data[at:at] = data[other : other + generator.randrange(80)]
        elif kind < 5:
            del data[at : at + generator.randrange(60)]
        else:
            data[at : at + generator.randint(0, 2)] = generator.choice([*PIECES, generator.randbytes(1)])
    return bytes(data)


def overwritten(generator, data):
    """Damage that moves nothing, so that a binary file's offsets still lead somewhere."""
    data = bytearray(data)
    for _ in range(generator.randint(1, 3)):
        data[generator.randrange(len(data))] = generator.choice([0, 127, 255, generator.randrange(256)])
    return bytes(data)


def outcome(data, options, cuts=()):
    """The documents and the account, or None for a clear error."""
    reader = FileReader("input", options)
    blocks = [data[start:end] for start, end in itertools.pairwise([0, *cuts, len(data)])]
    try:
        batches = list(reader.read(iter(blocks), size=len(data)))
    except TagmillError as error:
        assert re.match(r"input[!:,]", str(error))
        return None
    counts, documents = reader.counts, [each for batch in batches for each in batch.documents]
    assert counts.records == sum(getattr(counts, name) for name in OUTCOMES)
    assert counts.documents == sum(batch.to_arrow().num_rows for batch in batches)
    assert counts.rejects == sum(len(batch.rejects) for batch in batches)
    assert documents or not counts.records or counts.fault or counts.warnings()
    stored = [[batch.rejects, batch.deletions] for batch in batches]
    json.dumps([stored, counts.fault, counts.remarks], ensure_ascii=False).encode()
    return documents


@pytest.fixture
def samples(docx):
    members = {"a.txt": b"One\nTwo\n", "b.json.gz": gzip.compress(b'{"text": "Hi"}')}
    binary = [containers.zipped(members), containers.tarred(members)[:3072], containers.tarred_gz(members)]
    binary += [containers.workbook(a=[["id", "date", "text"], *containers.CELLS]), docx(news.NEXIS_UNI)]
    binary += [save(rows) for save in lakes.TABLES.values() for rows in (lakes.ROWS, lakes.queued("value"))]
    binary += [office.pdf(office.LINES), lakes.avro(lakes.ROWS, "null")]
    return [*binary, containers.FRAME.to_parquet(), *(text.encode() for text in TEXTS)]


def test_any_bytes(samples):
    seeds = itertools.count(random.randrange(10**9)) if SECONDS else range(1500)
    end, tried, readable = time.monotonic() + SECONDS, 0, 0
    for seed in seeds:
        if SECONDS and time.monotonic() > end:
            break
        generator = random.Random(seed)
        if seed % 2:
            data = generator.choice([damaged, damaged, overwritten])(generator, generator.choice(samples))
        else:
            value = generator.choice(VALUES)
            for _ in range(generator.randint(1, 3)):
                value = with_odd_value(generator, value)
            data = json.dumps(value).encode()
        flags = [{"format": generator.choice(FORMATS)}, {"text_column": "text"}, {"id_column": "none"}, *[{}] * 7]
        flags += [{"keep": "*"}, {"keep": ["user.name", "id"], "title_column": "title"}]
        try:
            readable += bool(outcome(data, ReadOptions(**generator.choice(flags))))
        except Exception as error:
            error.add_note(f"seed {seed}: {data[:2000]!r}")
            raise
        tried += 1
    print(f"{tried:,} inputs, of which {readable:,} gave documents")
    assert readable > tried / 4


def test_markup_may_be_cut_into_blocks_anywhere(monkeypatch):
    monkeypatch.setattr("tagmill.corpus.documents.reader.peek", lambda blocks: (head, blocks))
    generator = random.Random(11)
    for text in news.MARKUP.values():
        head = data = (text + "\n" + text.replace("n1", "n2")).encode()
        whole = outcome(data, ReadOptions())
        for _ in range(5):
            assert outcome(data, ReadOptions(), sorted(generator.sample(range(1, len(data)), 200))) == whole
        assert [each.position > 1 for each in whole][1:] == [True]


@pytest.mark.parametrize("filling", ["a", "<b/>", "<![CDATA[</item>]]>"])
def test_an_item_over_the_limit_is_refused_alone(read, monkeypatch, filling):
    monkeypatch.setattr(xml_records, "MAX_RECORD_BYTES", 1 << 20)
    found = read(news.rss(f"<title>{filling * ((3 << 20) // len(filling))}</title>", "<title>Next</title>"))
    assert (found.texts, found.documents[0].position, "limit" in found.rejects[0].reason) == (["Next"], 4, True)


def test_the_limit_on_nested_elements(read):
    found = read(news.rss(*(f"<title>{'<b>' * n}Deep{'</b>' * n}</title>" for n in (400, 100_000))))
    assert found.texts == ["Deep"] and "nested deeper" in found.rejects[0].reason
