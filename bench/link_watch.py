"""How many of its names a watch list finds, and what a long list costs.

python -m bench.link_watch  prints 100 of the mentions that the list added, to be read.
"""

import csv
import io
import random
import re
from collections.abc import Iterator

import pyarrow as pa
from faker.providers.person.en_US import Provider as CommonNames

import tagmill
from bench.corpora import DATA, raw_tweets
from bench.linked import more_news
from bench.page import spread, table, timed
from tagmill.corpus.documents.stream import read_documents
from tagmill.link.file import read_kb
from tagmill.link.watch.table import parse_watch_list

LIST = DATA.parent / "cases" / "watch.csv"
AMBIGUOUS = {"apple", "target", "delta", "who", "trump", "modi", "potus"}
"""Everyday words, and names that others have too."""
RUNS, BATCH, LONG_LIST = 5, 10_000, 100_000


def _tweets() -> list[str]:
    more = read_documents([DATA / "raw" / "more-tweets"])
    return raw_tweets() + [document.text for batch in more for document in batch.documents]


def _found(texts: list[str]) -> tuple[list[list[dict]], list[list[dict]]]:
    """Return the model's mentions, and those that result with the list."""
    strings = pa.array(texts)
    tagged = tagmill.load().tag_arrow(strings)
    return tagged.to_pylist(), tagmill.load_linker(watch=LIST).link_arrow(tagged, strings).to_pylist()


def literal_matches(texts: list[str]) -> Iterator[tuple[int, re.Match[str], str]]:
    """Find the unambiguous names by a regular expression: in any case, between word edges, and outside addresses."""
    with open(LIST, encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    ids = {
        name.lower(): row["id"]
        for row in rows
        for name in "|".join(map(row.get, ("name", "aliases", "handles"))).split("|")
    }
    names = sorted(set(ids) - AMBIGUOUS - {""}, key=lambda name: (-len(name), name))
    pattern = re.compile(rf"https?://\S+|(?<![\w@$])({'|'.join(map(re.escape, names))})(?!\w)", re.IGNORECASE)
    for at, text in enumerate(texts):
        yield from ((at, match, ids[match[1].lower()]) for match in pattern.finditer(text) if match[1])


def _long_lists() -> dict[str, bytes]:
    """Make a list of customers, whom texts seldom name, and one of real entities, which they name all the time."""
    rng, kb = random.Random(0), read_kb()
    given, family = list(CommonNames.first_names), list(CommonNames.last_names)
    known = [
        (name, kb.types[each]) for name, each in zip(kb.names.to_arrow().to_pylist(), kb.entities["type"], strict=True)
    ]
    lists = {
        "common first and last names": [(f"{rng.choice(given)} {rng.choice(family)}", "PER") for _ in range(LONG_LIST)],
        "entities of the knowledge base": rng.sample([each for each in known if len(each[0]) > 4], LONG_LIST),
    }

    def as_csv(rows: list[tuple[str, str]]) -> bytes:
        csv.writer(stream := io.StringIO()).writerows(
            [("id", "name", "type"), *((f"c:{at}", *row) for at, row in enumerate(rows))]
        )
        return stream.getvalue().encode()

    return {name: as_csv(rows) for name, rows in lists.items()}


def _cost(watched: tagmill.Linker, texts: list[str]) -> list[str]:
    tagger, plain = tagmill.load(), tagmill.load_linker()
    batches, shares = [pa.array(texts[at : at + BATCH]) for at in range(0, len(texts), BATCH)], []
    for _ in range(RUNS + 1):  # The first fills the word cache.
        without = extra = listed = 0
        for batch in batches:
            tagging, entities = timed(lambda batch=batch: tagger.tag_arrow(batch))
            linking = timed(lambda batch=batch, entities=entities: plain.link_arrow(entities, batch))[0]
            both, linked = timed(lambda batch=batch, entities=entities: watched.link_arrow(entities, batch))
            without, extra = without + tagging + linking, extra + both - linking
            listed += sum(id.startswith("c:") for id in linked.values.field("entity_id").to_pylist())
        shares.append(100 * extra / without)
    return [f"{listed:,}", spread(shares[1:])]


def watching() -> str:
    tweets = _tweets()
    tagged, found = _found(tweets)
    matches = list(literal_matches(tweets))

    def overlapping(mentions: list[dict], match: re.Match[str]) -> list[dict]:
        return [each for each in mentions if each["start"] < match.end() and match.start() < each["end"]]

    by_model = sum(bool(overlapping(tagged[at], match)) for at, match, _ in matches)
    by_list = sum(any(each["entity_id"] == id for each in overlapping(found[at], match)) for at, match, id in matches)
    recall = table(
        ["Tweets", "Literal matches", "In a mention of the model's, %", "Given the listed id, %"],
        [[f"{len(tweets):,}", f"{len(matches):,}", 100 * by_model / len(matches), 100 * by_list / len(matches)]],
    )
    rows, kinds = [], {"tweets": tweets, "news": more_news()}
    for name, data in _long_lists().items():
        loading, watched = timed(lambda data=data: tagmill.Linker(read_kb(), watch=parse_watch_list(data, "long.csv")))
        rows += [[name, kind, *_cost(watched, texts), loading] for kind, texts in kinds.items()]
    header = [f"A list of {LONG_LIST:,}", "Text", "Listed mentions", "On top of tagging and linking, %", "Loading, s"]
    return f"{recall}\n\n{table(header, rows)}"


if __name__ == "__main__":
    tweets = _tweets()
    added = [(text, each) for text, found in zip(tweets, _found(tweets)[1], strict=True) for each in found]
    added = [(text, each) for text, each in added if each["found_by"] == "list"]
    print(f"The list added {len(added):,} mentions.")
    for text, each in random.Random(0).sample(added, 100):
        before, after = text[: each["start"]][-50:], text[each["end"] :][:40]
        print(f"{each['entity'][:14]:14} {before}[{each['text']}]{after}".replace("\n", " "))
