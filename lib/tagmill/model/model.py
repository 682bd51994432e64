"""A trained model: all that tagging needs, as plain arrays."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tagmill.lexicon.lexicon import Lexicon
from tagmill.lexicon.pieces import Pieces
from tagmill.model.features.word import OFF, TEMPLATES, Features
from tagmill.model.network import Network
from tagmill.model.search.lattice import States, states_for
from tagmill.text.keys import build_sieve, large_index, named_key
from tagmill.text.versions import FIRST_TOKENIZER, TOKENIZER


def reserved_key(number: Any) -> Any:
    """The key of a row that no spelling names: number `state` holds the transitions from that state."""
    return 8 * (number + 1)


@dataclass(frozen=True, eq=False)
class Design:
    """What a model labels and which features it sees: all that is settled before training."""

    types: tuple[str, ...]
    scheme: str  # one of lattice.SCHEMES
    templates: Mapping[str, int]  # from a name in word.TEMPLATES to its reach
    handles: bool  # whether a handle can be an entity
    lexicon: Lexicon
    piece_modes: np.ndarray  # [tables]
    piece_keys: np.ndarray  # [pieces]
    hidden: int = field(default=0, kw_only=True)  # units; 0 in a linear model
    tokenizer: int = field(default=TOKENIZER, kw_only=True)

    @property
    def states(self) -> States:
        return states_for(len(self.types), self.scheme)

    def design(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Design.__dataclass_fields__}

    def features(self) -> Features:
        reach = np.array([self.templates.get(name, OFF) for name in TEMPLATES], np.int64)
        if self.hidden:  # The layers show all of a word to the whole window.
            reach = np.minimum(reach, 0)
        lexicon, pieces = self.lexicon, Pieces(large_index(self.piece_keys), build_sieve(self.piece_keys))
        attributes = np.array([named_key(name) if name else 0 for name in lexicon.names], np.int64)[lexicon.attributes]
        entries = large_index(lexicon.keys)
        return Features(reach, self.handles, entries, lexicon.starts, attributes, pieces, self.piece_modes)


@dataclass(frozen=True, eq=False)
class Model(Design):
    keys: np.ndarray  # [rows] sorted; the transitions come first
    weights: np.ndarray  # [rows, width] float32
    phrase_rows: np.ndarray  # the rows that are phrases or their prefixes
    piece_rows: np.ndarray  # [pieces, 3, width] float32: each vector times its weights, for three window positions
    bias: tuple[float, ...]  # [types] added to the score of each entity: τθ, after adaptation
    network: Network | None = field(default=None, kw_only=True)  # with one, the rows above are transitions and phrases
    calibration: tuple[float, float] = (1.0, 0.0)  # confidence = sigmoid(slope * margin + intercept)
    normalised: bool = False  # a MEMM: each choice of a state is normalised
    parts: Mapping[str, "Model"] = field(default_factory=dict)  # the models that run before or after it, by role
    options: Mapping[str, Any] = field(default_factory=dict)  # JSON: the settings of those parts
    info: Mapping[str, Any] = field(default_factory=dict)  # JSON: how it was made; tagging never reads it

    def confidences(self, margins: np.ndarray) -> np.ndarray:
        slope, intercept = self.calibration
        logits = np.clip(slope * np.minimum(margins, 1e6) + intercept, -30, 30)
        return (1 / (1 + np.exp(-logits))).astype(np.float32)

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            "keys": self.keys,
            "weights": self.weights,
            "phrase_rows": self.phrase_rows,
            "piece_modes": self.piece_modes,
            "piece_keys": self.piece_keys,
            "piece_rows": self.piece_rows,
            "lexicon_keys": self.lexicon.keys,
            "lexicon_starts": self.lexicon.starts,
            "lexicon_attributes": self.lexicon.attributes,
            **(self.network.arrays() if self.network else {}),
        }

    def fields(self) -> dict[str, Any]:
        """What decides the tagging, beside the arrays and parts."""
        return {
            "types": list(self.types),
            "scheme": self.scheme,
            "templates": dict(self.templates),
            "handles": self.handles,
            "lexicon_names": list(self.lexicon.names),
            "bias": [float(each) for each in self.bias],
            "calibration": [float(each) for each in self.calibration],
            "normalised": self.normalised,
            "options": dict(self.options),
            # Left out for the models that came before it, whose ids must not change.
            **({} if self.tokenizer == FIRST_TOKENIZER else {"tokenizer": self.tokenizer}),
        }

    @functools.cached_property
    def id(self) -> str:
        """Equal for models that tag alike, wherever and whenever they were trained."""
        parts = {role: part.id for role, part in self.parts.items()}
        digest = hashlib.sha256(json.dumps([self.fields(), parts], sort_keys=True).encode())
        for array in self.arrays().values():
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:12]
