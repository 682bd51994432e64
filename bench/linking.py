"""How well and how fast the linker links. Scores are on the test parts, which nothing was tuned on."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import tagmill
from bench.corpora import raw_tweets
from bench.linked import WIKIDATA_SETS, Document, b_cubed, documents, is_near, more_news, with_tagger
from bench.page import spread, table, timed
from tagmill.text.names import normal_names

RUNS, BATCH = 5, 10_000
ENTITIES, ALIASES_EACH = 2_500_000, 4


def _linked(linker: tagmill.Linker, corpus: list[Document]) -> list[tuple]:
    """Each mention that has an answer, with its link."""
    return [
        (mention, answer, link)
        for text, mentions, answers in corpus
        for mention, answer, link in zip(mentions, answers, linker.link(text, mentions), strict=True)
        if answer is not None
    ]


def _wikidata_scores(rows: list[tuple]) -> list[float]:
    verdicts = [link.entity_id == answer for _, answer, link in rows if link.entity_id.startswith("Q")]
    return [100 * float(np.mean(verdicts)), 100 * sum(verdicts) / len(rows)]


def linking(part: str = "test") -> str:
    linker, tagger, scores, pooled, tagged = tagmill.load_linker(), tagmill.load(), [], [], []
    for name in WIKIDATA_SETS:
        corpus = documents(name, part)
        rows, found = _linked(linker, corpus), _linked(linker, with_tagger(tagger, corpus))
        gold, names = [answer for _, answer, _ in rows], normal_names(pa.array([row[0].text for row in rows]))
        grouping = [b_cubed(gold, names.to_pylist())[2], *b_cubed(gold, [link.entity_id for *_, link in rows])]
        scores.append([name, f"{len(rows):,}", *(100 * each for each in grouping), *_wikidata_scores(rows)])
        pooled, tagged = pooled + rows, tagged + found
    for name, rows in (("all four", pooled), ("all four, as the starter finds and types them", tagged)):
        scores.append([name, f"{len(rows):,}", *[""] * 4, *_wikidata_scores(rows)])
    header = ["Test part", "Mentions", "B³ F1 of `name`", "B³ precision", "B³ recall", "B³ F1"]
    sections = [table([*header, "Wikidata links right, %", "Mentions with the right id, %"], scores)]

    places = []
    for kind in ("", "LOC"):
        typed = [
            each._replace(mentions=[m._replace(type=kind) for m in each.mentions]) for each in documents("lgl", part)
        ]
        rows = _linked(linker, typed)
        near = sum(is_near(answer, link.latitude, link.longitude) for _, answer, link in rows)
        placed = sum(link.latitude is not None for *_, link in rows)
        places.append([kind or "none", f"{len(rows):,}", 100 * near / len(rows), 100 * placed / len(rows)])
    sections.append(
        table(["LGL's test part, with the type", "Place names", "Within 161 km, %", "Given a place, %"], places)
    )

    judged = [(link.confidence, link.entity_id == answer) for _, answer, link in pooled if link.entity_id[0] == "Q"]
    judged += [(link.confidence, is_near(answer, *link[3:])) for _, answer, link in rows if link.latitude is not None]
    sure, right = np.array(judged).T
    bands = [(low, high, (low <= sure) & (sure < high)) for low, high in ((0, 0.7), (0.7, 0.9), (0.9, 1))]
    calibration = [
        [f"{low} to {high}", f"{inside.sum():,}", 100 * sure[inside].mean(), 100 * right[inside].mean()]
        for low, high, inside in bands
    ]
    sections.append(table(["Confidence", "Links", "Mean confidence, %", "Right, %"], calibration))
    return "\n\n".join(sections)


def link_speed() -> str:
    linker, tagger, rows = tagmill.load_linker(), tagmill.load(), []
    for name, texts in (("tweets", raw_tweets()), ("news", more_news())):
        batches = [pa.array(texts[at : at + BATCH]) for at in range(0, len(texts), BATCH)]
        runs = []
        for _ in range(RUNS + 1):  # The first fills the word cache.
            tagging = linking = mentions = 0
            for batch in batches:
                seconds, found = timed(lambda batch=batch: tagger.tag_arrow(batch))
                tagging, mentions = tagging + seconds, mentions + len(found.values)
                linking += timed(lambda found=found, batch=batch: linker.link_arrow(found, batch))[0]
            runs.append((mentions / linking, 100 * linking / tagging))
        rates, shares = zip(*runs[1:], strict=True)
        rows.append([name, f"{mentions:,}", spread(rates), spread(shares)])
    return table(["Text", "Mentions", "Linked a second", "Time on top of tagging, %"], rows)


def _write_entities(path: Path) -> None:
    """Names of two made-up words, so that nearly every alias is different."""
    rng = np.random.default_rng(0)
    words = pc.utf8_capitalize(
        pa.array(rng.integers(97, 123, (200_000, 7), np.uint8).view("S7").ravel()).cast(pa.string())
    )

    def names() -> pa.Array:
        return pc.binary_join_element_wise(*(words.take(rng.integers(len(words), size=ENTITIES)) for _ in "ab"), " ")

    ids = pc.binary_join_element_wise("crm", pa.array(np.arange(ENTITIES)).cast(pa.string()), ":")
    aliases = pc.binary_join_element_wise(*(names() for _ in range(ALIASES_EACH - 1)), "|")
    pq.write_table(pa.table({"id": ids, "name": names(), "type": pa.repeat("ORG", ENTITIES), "aliases": aliases}), path)


def _mapping_of(path: Path) -> Counter[str]:
    """Linux's account, in kB, of this process's map of the file."""
    lines = Path("/proc/self/smaps").read_text().partition(str(path))[2].partition("VmFlags")[0].splitlines()
    return Counter({line.split(":")[0]: int(line.split()[1]) for line in lines if line.endswith("kB")})


def large_kb() -> str:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(folder, "entities.parquet"), Path(folder, "large.kb")
        _write_entities(source)
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "tagmill", "kb", source, "--out", built])
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        building = time.perf_counter() - start
        script = f"import tagmill; linker = tagmill.load_linker({str(built)!r}); print(flush=True); input()"
        with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
            other.stdout.readline()
            opening, linker = timed(lambda: tagmill.load_linker(built), time.perf_counter)
            mapping = _mapping_of(built)
            other.communicate(b"\n")
        row = [f"{len(linker.kb.aliases):,}", f"{len(linker.kb.entities):,}", f"{built.stat().st_size / 1e6:,.0f}"]
        row += [building, usage.ru_maxrss / 1e6, opening, (mapping["Private_Clean"] + mapping["Private_Dirty"]) / 1e3]
    header = ["Aliases", "Entities", "File, MB", "Build, s", "Build's peak memory, GB", "Open, s"]
    return table([*header, "Not shared with a second process, MB"], [row])


if __name__ == "__main__":
    # The most mentioned entities of raw/more-news, by their usual type, to be read for junk, wrong links and repeats.
    articles = pa.array(more_news())
    groups: dict[str, list[dict]] = defaultdict(list)
    for each in tagmill.load_linker().link_arrow(tagmill.load().tag_arrow(articles), articles).values.to_pylist():
        groups[each["entity_id"]].append(each)
    ranked = sorted(groups.values(), key=len, reverse=True)
    for type in ("PER", "LOC", "ORG"):
        for group in [group for group in ranked if statistics.mode(each["type"] for each in group) == type][:100]:
            spellings = "; ".join(text for text, _ in Counter(each["text"] for each in group).most_common(3))
            print(f"{type} {len(group):6,} {group[0]['entity_id']:21} {group[0]['entity']}: {spellings}")
