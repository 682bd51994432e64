"""A pipeline on the object store, and beside it a plain model of what its tables should hold."""

import csv
import datetime
import json
import random
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq

import tagmill
from tagmill.adapt.triggers import TriggerIndex, read_triggers
from tagmill.pipeline.compact import compact
from tagmill.pipeline.config import parse_config
from tagmill.pipeline.forget import forget_ids
from tagmill.pipeline.report import report
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.state import Run
from tagmill.text.names import normal_names
from tagmill.text.tokens import as_strings, tokenize
from tests.delta_rs import read_delta
from tests.faults.store import Driver
from tests.nights import CHECKOUT

MODEL = CHECKOUT / "tests" / "released" / "format-1" / "plain.tagmill"
FIRST_DAY = datetime.date(2025, 3, 1)
_PLACES = ("Lisbon", "London", "Chicago", "New York")


@dataclass
class Document:
    source: str
    id: str
    date: datetime.date | None  # None if the run gives it one.
    text: str
    is_gone: bool = False
    earlier_secrets: tuple = ()

    @property
    def secret(self):
        return re.search(r"Zq\w+", self.text)[0]


@dataclass
class Retweet:
    id: str
    date: datetime.date
    text: str
    original: Document
    source = "tweets"

    @property
    def is_gone(self):
        return self.original.is_gone


def files_holding(folder, words):
    """The files that hold any of the words, in any case."""
    found = []
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        try:
            content = str(pq.read_table(pa.BufferReader(path.read_bytes())).to_pylist())
        except pa.ArrowException:
            content = path.read_bytes().decode(errors="replace")
        if any(word.lower() in content.lower() for word in words):
            found.append(str(path.relative_to(folder)))
    return found


class World:
    """Tweets come in a folder for each day. Rows come in one folder, as CSV files that are each numbered from 1."""

    def __init__(self, spark, folder, seed=0, **settings):
        self.spark, self.folder, self.out = spark, folder, folder / "out"
        self.random, self.settings = random.Random(seed), settings
        self.a, self.b = Driver(spark, "a"), Driver(spark, "b")
        self.files = {}  # From a path to its documents and delete notices.
        self.keys = {}  # From a secret to the source, date and id under which its document was first seen.
        self.retweets = defaultdict(list)  # By path.
        (folder / "rows").mkdir(parents=True)
        (folder / "watch.csv").write_text("id,name,type\nw:1,Monday,DAY\nw:2,Lisbon,LOC\n")
        self._tagger, self._linker = tagmill.load(MODEL), tagmill.load_linker(watch=folder / "watch.csv")

    @property
    def documents(self):
        return [each for documents, _ in self.files.values() for each in documents]

    def text(self):
        secret = "Zq" + "".join(self.random.choices("bcdfghklmnprstvz", k=9))
        # Words of its own, so that no two texts are near copies.
        own = " ".join("".join(self.random.choices("aeiobdmn", k=6)) for _ in range(12))
        return f"President Amara {secret} visited the city of {self.random.choice(_PLACES)} on Monday, {own}"

    def deliver_tweets(self, day, dates, deleted=(), retweeted=()):
        ids = (str(10**17 + self.random.randrange(10**9)) for _ in dates)
        documents = [Document("tweets", id, date, self.text()) for id, date in zip(ids, dates, strict=True)]
        for each in deleted:
            each.is_gone = True
        path = self.folder / "tweets" / str(day) / f"{len(self.files)}.jsonl"
        for each in retweeted:
            id = str(10**17 + self.random.randrange(10**9))
            self.retweets[path].append(Retweet(id, day, f"RT @a: {each.text}", each))
        return self._write(path, documents, deleted)

    def deliver_rows(self, date, count=2):
        documents = [Document("rows", str(number + 1), date, self.text()) for number in range(count)]
        return self._write(self.folder / "rows" / f"{self.random.randrange(10**6)}.csv", documents, ())

    def correct(self, path):
        """Write a file again, with another text for one document."""
        documents, deleted = self.files[path]
        chosen = self.random.choice(documents)
        old, chosen.text = chosen.secret, self.text()
        chosen.earlier_secrets += (old,)
        if old in self.keys:
            self.keys[chosen.secret] = self.keys.pop(old)
        self._write(path, documents, deleted)

    def _write(self, path, documents, deleted):
        self.files[path] = documents, deleted
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(".partial")
        with partial.open("w", newline="") as stream:
            if path.suffix == ".csv":
                rows = [
                    ("id", "text", "desk", "date"),
                    *((each.id, each.text, each.secret, each.date) for each in documents),
                ]
                csv.writer(stream).writerows(row if documents[0].date else row[:3] for row in rows)
            else:
                rows = [
                    {"id_str": each.id, "created_at": f"{each.date:%a %b %d} 12:00:00 +0000 {each.date:%Y}"}
                    | {"text": each.text, "user": {"screen_name": "a"}}
                    for each in (*documents, *self.retweets[path])
                ]
                for row, each in zip(rows[len(documents) :], self.retweets[path], strict=True):
                    original = {"id_str": each.original.id, "text": each.text.removeprefix("RT @a: ")}
                    row["retweeted_status"] = original | {"user": {"screen_name": "a"}}
                rows += [{"delete": {"status": {"id_str": each.id}}} for each in deleted]
                stream.writelines(json.dumps(row) + "\n" for row in rows)
        partial.replace(path)
        return documents

    def run(self, driver, day=FIRST_DAY, name=""):
        sources = {"tweets": {"paths": "tweets/{date}/*"}, "rows": {"paths": "rows", "keep": ["desk"]}}
        settings = {
            "out": driver.path(self.out),
            "model": str(MODEL),
            "sources": sources,
            "watch": {"list": "watch.csv"},
        } | self.settings
        return Run(driver.spark, parse_config(settings, str(self.folder)), day, name=name)

    def night(self, driver, day=FIRST_DAY):
        run_stages(self.run(driver, day), [stage for stage in STAGES if stage is not report])

    def forget(self, driver, document):
        source, date, id = self.keys[document.secret]
        document.is_gone = True
        return forget_ids(self.run(driver), [id], source, date)

    def compact(self, driver):
        compact(self.run(driver))

    def rows(self, table, *columns):
        found = read_delta(self.out / table).to_pylist()
        return sorted(tuple(row[name] for name in columns) for row in found)

    def check(self):
        """Every table holds what the model says, and no document has ever changed its id or day."""
        stored = self.rows("corpus", "source", "date", "id", "text")
        kept = {each.text: each for each in self.documents if not each.is_gone}
        retweets = {each.id: each for file in self.retweets.values() for each in file if not each.is_gone}
        texts = sorted([*kept, *(each.text for each in retweets.values())])
        assert sorted(row[3] for row in stored) == texts
        assert len({row[:3] for row in stored}) == len(stored)
        for row in read_delta(self.out / "corpus").to_pylist():
            key, document = (row["source"], row["date"], row["id"]), retweets.get(row["id"]) or kept[row["text"]]
            assert (*key[:2], key[2].partition("~")[0]) == (document.source, document.date or key[1], document.id)
            assert row["metadata"] == ([("desk", document.secret)] if document.source == "rows" else None)
            assert row["repost_of"] == (document.original.id if row["id"] in retweets else None)
            assert row["id"] in retweets or self.keys.setdefault(document.secret, key) == key
        plain = pyarrow.dataset.dataset(self.out / "corpus", partitioning="hive")
        assert sorted(plain.to_table()["text"].to_pylist() if plain.files else []) == texts
        self._check_entities(stored, retweets)
        self._check_triggers(stored)

    def check_erased(self):
        gone = [secret for each in self.documents if each.is_gone for secret in (each.secret, *each.earlier_secrets)]
        assert files_holding(self.out, gone) == []

    def _check_entities(self, stored, retweets):
        mentions, names, ids = [], defaultdict(list), defaultdict(list)
        texts = as_strings([row[3] for row in stored])
        linked = self._linker.link_arrow(self._tagger.tag_arrow(texts), texts).to_pylist()
        fields = ("text", "type", "entity_id", "found_by")
        for (source, date, id, _), entities in zip(stored, linked, strict=True):
            for entity in entities:
                mentions.append((source, date, id, entity["start"], *map(entity.get, fields)))
                (name,) = normal_names(as_strings([entity["text"]])).to_pylist()
                names[date, name, entity["type"]].append((source, id))
                ids[date, source, entity["entity_id"]].append(id)
        assert self.rows("mentions", "source", "date", "doc_id", "start_char", *fields) == sorted(mentions)
        for table, key, groups in (("entities_daily", "name type", names), ("entity_days", "source entity_id", ids)):
            counted = sorted((*group, len(found), len(set(found))) for group, found in groups.items())
            assert self.rows(table, "date", *key.split(), "mentions", "documents") == counted
        stories = {
            key: {retweets[id].original.id if id in retweets else id for id in each} for key, each in ids.items()
        }
        counted = sorted((*key, len(each)) for key, each in stories.items())
        assert self.rows("entity_days", "date", "source", "entity_id", "stories") == counted
        dates = defaultdict(list)
        for date, _, id in ids:
            dates[id].append(date)
        seen = sorted((id, min(each), max(each)) for id, each in dates.items())
        assert self.rows("entities", "entity_id", "first_seen", "last_seen") == seen
        assert all(name for (name,) in self.rows("entities", "name"))

    def _check_triggers(self, stored):
        index, expected = TriggerIndex(read_triggers()), []
        for day in Counter(row[:2] for row in stored):
            counts = index.count(tokenize(as_strings([row[3] for row in stored if row[:2] == day])))
            expected += [(*day, *word, count, counts.tokens) for word, count in counts.words.items()]
        assert self.rows("triggers", "source", "date", "type", "word", "count", "tokens") == sorted(expected)
