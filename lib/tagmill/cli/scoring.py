"""What the commands that score and examine models share."""

import argparse
import logging
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tagmill.cli.reading import labelled_sources
from tagmill.errors import TagmillError

if TYPE_CHECKING:
    import pyarrow as pa

    from tagmill.evaluate.mentions import Mention
    from tagmill.evaluate.scores import Tally
    from tagmill.model.tagger import Tagger

log = logging.getLogger(__name__)

_SYNONYMS = {"gpe": "loc", "geo": "loc", "fac": "loc", "pla": "loc", "com": "org", "cor": "org", "gro": "org"}


def read_for(tagger: "Tagger", paths: Sequence[str], args: argparse.Namespace) -> "pa.Table":
    from tagmill.corpus.labelled.reading import for_tokenizer, read_labelled, task_of

    task = "token" if tagger.model.scheme == "token" else None
    sentences = read_labelled(for_tokenizer(labelled_sources(paths, args), tagger.model.tokenizer), task)
    if task_of(sentences) == "token" != task:
        raise TagmillError(
            f"The labels in {', '.join(paths)} are one for every token, as parts of speech are, "
            f"and model {tagger.model.id} finds entities. Give a model that was trained on such files."
        )
    return sentences


def percentages(tally: "Tally") -> tuple[float, float, float]:
    return 100 * tally.precision, 100 * tally.recall, 100 * tally.f1


def _likely_type(name: str, types: Sequence[str]) -> str:
    stem = name.lower()[:3]
    by_stem = {kind.lower()[:3]: kind for kind in types} | {kind.lower(): kind for kind in types}
    return by_stem.get(name.lower()) or by_stem.get(stem) or by_stem.get(_SYNONYMS.get(stem, ""), "O")


def warn_of_mismatch(tagger: "Tagger", gold: "Sequence[Mention]", predicted: "Sequence[Mention]") -> None:
    """Say when a score is low because the files and the model follow different conventions."""
    model, labelled = tagger.model, Counter(mention.type for mention in gold)
    if not gold:
        log.warning("Warning: the files label no entity, so every score is 0. Look at them with `tagmill check`.")
        return
    foreign = {name: _likely_type(name, model.types) for name in sorted(labelled) if name not in model.types}
    if foreign:
        log.warning(
            "Warning: %d of the files' %d labels have a type that model %s lacks (it has %s), and count as missed. "
            "To rename or drop them, try --label-map %s",
            sum(labelled[name] for name in foreign),
            len(gold),
            model.id,
            ", ".join(model.types),
            ",".join(f"{name}={kind}" for name, kind in foreign.items()),
        )
    if model.scheme == "token":
        return
    present = {*labelled, *foreign.values()}
    if extra := sorted({mention.type for mention in predicted} - present):
        shared = ",".join(name for name in model.types if name in present)
        fix = f" If the files leave those unlabelled, give --types {shared}" if shared else ""
        log.warning("Warning: model %s finds %s, which the files never label.%s", model.id, ", ".join(extra), fix)
    handles = sum(mention.text.startswith("@") for mention in gold)
    if not model.handles and handles > len(gold) / 100:
        log.warning(
            "Warning: the files label %d @handles, and model %s tags none. Give --no-handles to leave them out.",
            handles,
            model.id,
        )
