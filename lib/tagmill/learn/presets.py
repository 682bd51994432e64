"""Named sets of feature templates, and of settings. A template's number is how many tokens to each side see it."""

from typing import Any

_AFFIXES = {f"{side}{size}": 0 for side in ("prefix", "suffix") for size in (1, 2, 3)}
_LISTS = {"lexicon": 1, "matches": 0}
_WINDOW = {"bias": 0, "word": 2, "lower": 2, "shape": 2, **_AFFIXES}
_B = {"bias": 0, "lower": 1, "shape": 1, "prefix2": 0, "prefix3": 0, "suffix2": 0, "suffix3": 0}
_BASE = {"bias": 0, "word": 1, "shape": 1, **_AFFIXES, "prefix4": 0, "suffix4": 0}

PRESETS: dict[str, dict[str, int]] = {
    "default": {
        **_WINDOW,
        **_LISTS,
        **dict.fromkeys(("phrases", "cases", "squeezed", "parts", "lexicon+case", "pieces+case", "suffix4"), 0),
    },
    "window": _WINDOW,
    "cherry-guo": {**_WINDOW, "phrases": 0, "lexicon": 2, "matches": 0},
    "b": _B,
    "bg": {**_B, **_LISTS},
    "base": _BASE,
    "lem": {**_BASE, "lower": 1, "lemma": 1},
}
PRESETS["document"] = {**PRESETS["default"], "mentions": 0}

CONTINUING: dict[str, Any] = {"epochs": 10, "step_size": 0.02, "miss_cost": 1.0}
"""With `init`, steps are short, so that a few corrections do not undo what the model knows."""

RECIPES: dict[str, dict[str, Any]] = {
    "plain": {},
    "best": {
        "learner": "crf-adagrad",
        "epochs": 10,
        "step_size": 0.03,
        "miss_cost": 2.5,
        "balance": True,
        "dropout": 0.5,
        "recase": 0.5,
        "headlines": 0.2,
        "features": "document",
        "gazetteers": ("starter",),
        "vectors": ("sentence-transformers/all-MiniLM-L6-v2", "FacebookAI/roberta-base"),
    },
}
