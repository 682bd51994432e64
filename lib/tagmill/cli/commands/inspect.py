"""tagmill inspect"""

import argparse
import dataclasses
import json
from collections.abc import Iterator
from importlib import resources
from typing import Any

import tagmill
from tagmill.cli.reading import add_read_arguments, read_options
from tagmill.cli.tables import print_table
from tagmill.cli.values import positive
from tagmill.learn.settings import TrainSettings

HELP = "Show a model's types, data, settings, adaptation, scores, size and strongest features."
EXAMPLE = "tagmill inspect my.tagmill --text tweets.jsonl"

_MOST_CHARACTERS = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a model file, or `starter` (the default)")
    parser.add_argument(
        "--text",
        action="append",
        metavar="INPUT",
        help="text whose features are ranked, as a model knows words only by hash (default: the demo's sample)",
    )
    parser.add_argument("--top", type=positive, default=8, metavar="N", help="features for each type (default: 8)")
    parser.add_argument("--json", action="store_true", help="write one JSON object")
    add_read_arguments(parser, without=("source", "date"))


def _texts(args: argparse.Namespace) -> Iterator[str]:
    from tagmill.corpus.documents.stream import read_documents

    sample = resources.files("tagmill.pipeline") / "sample"
    paths = args.text or [str(sample / name) for name in ("train.jsonl", "tweets.jsonl", "news.jsonl")]
    left = _MOST_CHARACTERS
    for batch in read_documents(paths, read_options(args)):
        for document in batch.documents:
            yield document.text[:left]
            if (left := left - len(document.text)) <= 0:
                return


def run(args: argparse.Namespace) -> None:
    from tagmill.evaluate.explanation import strongest_features
    from tagmill.model.file import to_bytes

    model = tagmill.load(args.model).model
    strongest = strongest_features(model, _texts(args), args.top)
    facts = {
        "id": model.id,
        "types": model.types,
        "scheme": model.scheme,
        "handles": model.handles,
        "stages": list(model.parts),
        "bytes": len(to_bytes(model)),
        "features": len(model.keys) + (len(model.network.keys) if model.network else 0),
        "word_pieces": len(model.piece_keys),
        "list_entries": len(model.lexicon.keys),
        "bias": dict(zip(model.types, model.bias, strict=True)),
        **model.info,
    }
    if args.json:
        print(json.dumps(facts | {"strongest_features": {name: dict(found) for name, found in strongest.items()}}))
        return
    print_table((), [row for row in _summary(facts) if row[1]])
    if scores := facts.get("scores"):
        print()
        rows = [
            (name, *(100.0 * tally[key] for key in ("precision", "recall", "f1")), tally["gold"])
            for name, tally in [*scores["by_type"].items(), ("overall", scores)]
        ]
        print_table(("on its dev set", "precision", "recall", "F1", "gold"), rows)
    print(f"\nThe strongest features that occur in {', '.join(args.text or ['the demo sample'])}:")
    print_table((), [(name, f"{weight:+.3f}", feature) for name in strongest for feature, weight in strongest[name]])


def _listed(values: dict[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return f"({_listed(value)})"
        if isinstance(value, list):
            return " ".join(map(shown, value))
        return f"{value:.3g}" if isinstance(value, float) else f"{value:,}" if type(value) is int else str(value)

    return ", ".join(f"{name} {shown(value)}" for name, value in values.items())


def _summary(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    data, defaults = facts.get("data", {}), json.loads(json.dumps(dataclasses.asdict(TrainSettings())))
    settings = facts.get("settings", {})
    yield "model", f"{facts['id']}, made by tagmill {facts.get('tagmill', 'of an unknown version')}"
    yield "types", ", ".join(facts["types"])
    yield "handles", "can be entities" if facts["handles"] else "are never entities"
    yield "stages", ", ".join(facts["stages"])
    counts = ", ".join(f"{facts[key]:,} {key.replace('_', ' ')}" for key in ("features", "word_pieces", "list_entries"))
    yield "size", f"{facts['bytes'] / 1e6:.2f} MB: {counts}"
    yield "data", _listed({key: data[key] for key in ("sentences", "tokens", "entities") if key in data})
    for source, sentences in data.get("sources", {}).items():
        yield "", f"{sentences:,} sentences of {source}"
    yield "learner", settings.get("learner", "")
    changed = {name: value for name, value in settings.items() if value != defaults.get(name) and name != "learner"}
    yield "settings", _listed(changed) or "the defaults"
    yield "confidence", "calibrated on a dev set" if facts.get("calibrated") else "not calibrated"
    yield "adaptation", _listed(facts.get("adaptation", {})) or "none"
    yield "theta", _listed(facts.get("theta", {}))
    yield "bias", _listed(facts["bias"]) if any(facts["bias"].values()) else ""
