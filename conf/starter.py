"""Build a starter model. It needs the extras `teacher` and `gazetteers`, and the public corpora.

python -m conf.starter [--work FOLDER] [--parts N] [--out MODEL]

Each step's result is kept in the work folder, so an interrupted run goes on, and a larger --parts labels only the
difference. docs/starter-model.md says what it does, and how the model that ships was built.
"""

import argparse
import contextlib
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import tagmill
from conf import starter_labels as labels
from conf import starter_text as text
from conf.starter_cleaning import cleaned, written_out
from conf.starter_lists import write_lists
from tagmill.cli.main import main as run_command
from tagmill.teach.loading import INT8

PARTS = 75
DEV = [tagmill.LabelledSource(text.DATA / "labelled/btc/dev.conll", handles=False, types=labels.THREE_TYPES)]
KNOWLEDGE = {"gazetteers": ("default", "lists"), "clusters": "clusters.tsv", "capitals": "capitals.tsv"}
# With `balance`, the dev set would tune the model for tweets alone, and no labels of news may be used for it.
SETTINGS = {"recipe": "best", "epochs": 8, "miss_cost": 2.0, "balance": False, "max_features": 155_000}
# Or the plentiful American text drowns out the labels by people, and the names of other countries.
WEIGHTS = {"tweets": 0.5, "news": 0.35, "world": 1.5}


def prepare(work: Path, parts: int) -> None:
    pools = {"tweets": text.tweets(thinned=True), "world": text.world_news(), "news": text.more_news()}
    if not (work / "teacher" / INT8).exists():
        labels.make_teacher(work / "teacher", pools["world"], pools["news"])
    labels.label(work / "labels", work / "teacher", pools, parts)
    write_lists(work / "lists")
    with (work / "text.jsonl").open("w") as stream:
        stream.writelines(json.dumps({"text": x}) + "\n" for x in (*text.tweets(), *pools["world"], *pools["news"]))
    for kind in ("clusters", "capitals"):
        out = work / f"{kind}.tsv"
        if not out.exists() and run_command(["represent", str(work / "text.jsonl"), "--kind", kind, "--out", str(out)]):
            raise SystemExit(1)


def taught(work: Path, parts: int) -> list[tagmill.LabelledSource]:
    """Each pool's first parts as one file, in which an article's sentences are together again."""
    tables = {
        pool.name: pa.concat_tables(map(pq.read_table, sorted(pool.glob("[0-9]*.parquet"))[:parts]))
        for pool in sorted((work / "labels").iterdir())
    }
    known = written_out(tables.values())
    for name, table in tables.items():
        in_order = table.sort_by([("document", "ascending"), ("position", "ascending")])
        pq.write_table(cleaned(in_order, known), work / f"{name}.parquet")
    return [tagmill.LabelledSource(work / f"{name}.parquet", weight=WEIGHTS[name], handles=False) for name in tables]


def train(work: Path, parts: int) -> tagmill.Tagger:
    sources = [*labels.GOLD, *taught(work, parts)]
    with contextlib.chdir(work):  # The model records its settings, and should not say where it was built.
        return tagmill.train(sources, DEV, **KNOWLEDGE, **SETTINGS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=Path.home() / ".cache" / "tagmill-starter")
    parser.add_argument("--parts", type=int, default=PARTS, help="of 20,000 tokens, to label from each kind of text")
    parser.add_argument("--out", default="starter.tagmill", help="the model file to write")
    args = parser.parse_args()
    prepare(args.work.resolve(), args.parts)
    train(args.work.resolve(), args.parts).save(args.out)


if __name__ == "__main__":
    main()
