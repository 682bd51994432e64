"""How fast one core reads each format, against plain JSON Lines of the same texts in the same run.

python -m bench.readers [--posts 20000] [--articles 2000]
"""

import argparse
import csv
import html
import io
import itertools
import json
import sqlite3
import tarfile
import tempfile
import textwrap
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

import fastavro
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import orc

from bench.corpora import DATA
from bench.normalize import write_tweets
from bench.page import table, timed
from tagmill.corpus.documents.stream import read_documents

Texts = list[tuple[int, str]]
MOMENT = "2025-02-03T10:00:00Z"


def json_lines(make: Callable[[int, str], dict]) -> Callable[[Texts], str]:
    return lambda texts: "".join(json.dumps(make(*each)) + "\n" for each in texts)


def joined(make: Callable[[int, str], str], around: str = "%s") -> Callable[[Texts], str]:
    return lambda texts: around % "".join(make(*each) for each in texts)


def listed(make: Callable[[int, str], dict], key: str) -> Callable[[Texts], str]:
    return lambda texts: json.dumps({key: [make(*each) for each in texts]}, indent=1)


def paragraphs(text: str) -> str:
    return "".join(f"<p>{html.escape(line)}</p>\n" for line in text.split("\n") if line)


def wrapped(text: str) -> str:
    return "\n\n".join(textwrap.fill(line, 78) for line in text.split("\n") if line)


plain = json_lines(lambda n, text: {"id": n, "date": MOMENT, "text": text})


def twarc_csv(texts: Texts) -> str:
    rows = [(n, n, MOMENT, text, "ana") for n, text in texts]
    csv.writer(saved := io.StringIO()).writerows(
        [("id", "conversation_id", "created_at", "text", "author.username"), *rows]
    )
    return saved.getvalue()


def excel(texts: Texts) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in [("id", "date", "text"), *((n, MOMENT, "." + ILLEGAL_CHARACTERS_RE.sub("", text)) for n, text in texts)]:
        sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(members: Iterable[tuple[str, str]]) -> bytes:
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return saved.getvalue()


def tarred(texts: Texts) -> bytes:
    data, info = plain(texts).encode(), tarfile.TarInfo("a.jsonl")
    info.size = len(data)
    with tarfile.open(fileobj=(saved := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(info, io.BytesIO(data))
    return saved.getvalue()


def nexis_in_word(texts: Texts) -> bytes:
    lines = "".join(f"Head\nPaper\nMay 1, 2025\nLength: 9 words\nBody\n{text}\nEnd of Document\n" for _, text in texts)
    body = "".join(f"<w:p><w:r><w:t>{html.escape(line)}</w:t></w:r></w:p>" for line in lines.split("\n"))
    return zipped([("word/document.xml", f"<w:document>{body}</w:document>")])


def as_table(write: Callable[[pa.Table, io.BytesIO], object]) -> Callable[[Texts], bytes]:
    def make(texts: Texts) -> bytes:
        write(
            pa.Table.from_pylist([{"id": n, "date": MOMENT, "text": text} for n, text in texts]), saved := io.BytesIO()
        )
        return saved.getvalue()

    return make


def write_avro(rows: pa.Table, saved: io.BytesIO) -> None:
    fields = [{"name": name, "type": "long" if name == "id" else "string"} for name in rows.column_names]
    fastavro.writer(saved, {"type": "record", "name": "post", "fields": fields}, rows.to_pylist(), "snappy")


def write_sqlite(rows: pa.Table, saved: io.BytesIO) -> None:
    rows.to_pandas().to_sql("posts", database := sqlite3.connect(":memory:"), index=False)
    saved.write(database.serialize())


def status(n: int, text: str) -> dict:
    return {"id": str(n), "created_at": MOMENT, "spoiler_text": "", "content": paragraphs(text), "language": "en"}


def jetstream(n: int, text: str) -> dict:
    record = {"text": text, "createdAt": MOMENT, "langs": ["en"]}
    commit = {"operation": "create", "collection": "app.bsky.feed.post", "rkey": str(n), "record": record}
    return {"did": "did:plc:a", "time_us": 1738576800 * 10**6, "kind": "commit", "commit": commit}


def factiva(n: int, text: str) -> str:
    return f"Head\n9 words\n1 May 2025\nPaper\nEnglish\n{text}\nDocument COASTD0020250501e{n:08}\n"


POSTS: dict[str, Callable[[Texts], str | bytes]] = {
    "JSON Lines": plain,
    "twarc-csv": twarc_csv,
    "Reddit": json_lines(lambda n, text: {"id": n, "subreddit": "a", "created_utc": 1738576800, "body": text}),
    "Mastodon": json_lines(status),
    "Mastodon's events": joined(lambda *each: f"event: update\ndata: {json.dumps(status(*each))}\n\n"),
    "Bluesky's Jetstream": json_lines(jetstream),
    "Telegram's JSON": listed(lambda n, text: {"id": n, "date_unixtime": "1738576800", "text": text}, "messages"),
    "Telegram's HTML": joined(
        lambda n, text: (
            f'<div class="message default" id="message{n}"><div class="text">{html.escape(text)}</div></div>'
        ),
        '<html><div class="history">%s</div></html>',
    ),
    "pandas, by columns": lambda texts: json.dumps({"id": {n: n for n, _ in texts}, "text": dict(texts)}),
    "Excel": excel,
    "Parquet": as_table(pq.write_table),
    "ORC": as_table(orc.write_table),
    "Avro": as_table(write_avro),
    "SQLite": as_table(write_sqlite),
    "A Kafka dump": json_lines(lambda *each: {"offset": each[0], "payload": plain([each])}),
    "zip of JSON Lines": lambda texts: zipped([("a.jsonl", plain(texts))]),
    "tar.gz of JSON Lines": tarred,
}
ARTICLES: dict[str, Callable[[Texts], str | bytes]] = {
    "JSON Lines": plain,
    "A news API": listed(
        lambda n, text: {"url": n, "title": "Head", "publishedAt": MOMENT, "content": text}, "articles"
    ),
    "RSS": joined(
        lambda n, text: (
            f"<item><guid>{n}</guid><pubDate>Mon, 03 Feb 2025 10:00:00 GMT</pubDate>"
            f"<description><![CDATA[{paragraphs(text)}]]></description></item>"
        ),
        "<rss><channel>%s</channel></rss>",
    ),
    "NITF": joined(
        lambda n, text: f'<nitf><doc-id id-string="{n}"/><body.content>{paragraphs(text)}</body.content></nitf>'
    ),
    "NewsML": joined(lambda n, text: f'<newsItem guid="{n}"><inlineXML>{paragraphs(text)}</inlineXML></newsItem>'),
    "Gigaword": joined(
        lambda n, text: f'<DOC id="{n}">\n<TEXT>\n{paragraphs(text).replace("p>", "P>")}</TEXT>\n</DOC>\n'
    ),
    "Nexis": joined(
        lambda n, text: f"{n} of 9 DOCUMENTS\n\nMay 1, 2025\n\nHead\n\nLENGTH: 9 words\n\n{wrapped(text)}\n\n"
    ),
    "Nexis Uni in Word": nexis_in_word,
    "Factiva": joined(factiva),
}


def rate(path: Path) -> tuple[float, int]:
    """Documents a second, in the best of three rounds, and their number."""
    rounds = [timed(lambda: sum(len(batch.documents) for batch in read_documents([path]))) for _ in range(3)]
    return max(count / seconds for seconds, count in rounds), rounds[0][1]


def texts_of(folder: str, count: int) -> Texts:
    texts = [document.text for batch in read_documents([DATA / "raw" / folder]) for document in batch.documents]
    return list(enumerate(itertools.islice(itertools.cycle(texts), count)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--posts", type=int, default=20_000)
    parser.add_argument("--articles", type=int, default=2000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        write_tweets(path, 100)
        print(f"Full payloads of Twitter's API v1.1: {rate(path)[0]:,.0f} a second\n")
        for kind, formats, texts in (
            ("Posts", POSTS, texts_of("tweets", args.posts)),
            ("Articles", ARTICLES, texts_of("news", args.articles)),
        ):
            rates = {}
            for name, make in formats.items():
                content = make(texts)
                path.write_bytes(content.encode() if isinstance(content, str) else content)
                rates[name], count = rate(path)
                if count != len(texts):
                    raise SystemExit(f"{name} gave {count} of {len(texts)} documents")
            rows = [
                (name, f"{round(each, -2):,.0f}", f"{rates['JSON Lines'] / each:.1f}") for name, each in rates.items()
            ]
            print(table((kind, "Documents a second", "Time against JSON Lines"), rows), end="\n\n")


if __name__ == "__main__":
    main()
