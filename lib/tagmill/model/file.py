"""The model file: a signature, a format version, a SHA-256 of the rest, then safetensors. See docs/model-file.md."""

import hashlib
import json
import os
import struct
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from tagmill.corpus.files import write_whole
from tagmill.errors import TagmillError
from tagmill.lexicon.lexicon import Lexicon
from tagmill.model.features.word import CENTRE, TEMPLATES, VECTOR_WINDOW
from tagmill.model.lanes import LANES, aligned_zeros
from tagmill.model.model import Model, reserved_key
from tagmill.model.network import COARSE_STEP, VIEWS, Network, PieceVectors
from tagmill.model.search.lattice import SCHEMES, states_for
from tagmill.model.shorts import aligned_shorts
from tagmill.text.versions import FIRST_TOKENIZER, TOKENIZER

VERSION = 2
_SIGNATURE = b"\x89tagmill"
_HEADER = struct.Struct("<8sQ32s")
_SCORES = ("weights", "piece_rows", "to_states")


def to_bytes(model: Model) -> bytes:
    arrays: dict[str, np.ndarray] = {}
    description = json.dumps(_flatten(model, "", arrays), allow_nan=False).encode()
    body = safetensors.numpy.save({**arrays, "description": np.frombuffer(description, np.uint8)})
    arrays.clear()  # A large model is held as few times as can be.
    return _HEADER.pack(_SIGNATURE, VERSION, hashlib.sha256(body).digest()) + body


def from_bytes(data: bytes, name: str) -> Model:
    """`name` is for error messages."""
    if not data.startswith(_SIGNATURE) or len(data) < _HEADER.size:
        raise TagmillError(f"{name} is not a tagmill model. Give a file that `tagmill train` wrote.")
    _, version, checksum = _HEADER.unpack_from(data)
    if version > VERSION:
        raise TagmillError(f"{name} has model format {version}, and this tagmill reads {VERSION}. Upgrade tagmill.")
    body = bytes(memoryview(data)[_HEADER.size :])
    if hashlib.sha256(body).digest() != checksum:
        raise TagmillError(f"{name} is damaged: its checksum does not match. Copy it again, or train it again.")
    try:
        arrays = safetensors.numpy.load(body)
        del body
        return _assemble(json.loads(arrays["description"].tobytes()), "", arrays)
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError, IndexError) as error:
        raise TagmillError(
            f"{name} is not a model that this tagmill can use ({error}). Upgrade tagmill, or train it again."
        ) from None


def read_model(path: str | os.PathLike[str] | None) -> Model:
    """With no path, the starter model, which is also called `starter` unless a file is."""
    if path is None or (path == "starter" and not os.path.isfile(path)):
        return from_bytes(
            resources.files("tagmill.model").joinpath("starter.tagmill").read_bytes(), "The starter model"
        )
    if not os.path.isfile(path):
        raise TagmillError(f"There is no model file at {path}. Give a file that `tagmill train` wrote.")
    return from_bytes(Path(path).read_bytes(), str(path))


def write_model(model: Model, path: str | os.PathLike[str]) -> None:
    if os.path.isdir(path):
        raise TagmillError(f"{path} is a folder, and a model is one file. Give a file name.")
    write_whole(Path(path), to_bytes(model))


def _narrowest(array: np.ndarray) -> np.ndarray:
    if array.dtype == np.int16:
        coarse = (array // COARSE_STEP).astype(np.int8)
        return coarse if np.array_equal(coarse * np.int16(COARSE_STEP), array) else array
    if array.dtype == np.int8:
        return array
    narrow = np.float16 if array.dtype.kind == "f" else np.uint16
    with np.errstate(over="ignore"):
        fits = all(np.array_equal(part.astype(narrow), part) for part in np.array_split(array, 1 + (array.size >> 20)))
    return np.ascontiguousarray(array, narrow if fits else None)


def _flatten(model: Model, prefix: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    for name, array in model.arrays().items():
        arrays[prefix + name] = _narrowest(array[..., : model.states.outside] if name in _SCORES else array)
    # The differences take a byte each.
    sizes = np.diff(arrays.pop(prefix + "lexicon_starts").astype(np.int64), prepend=0)
    arrays[prefix + "lexicon_sizes"] = (
        sizes.astype(np.uint8) if np.array_equal(sizes.astype(np.uint8), sizes) else sizes
    )
    parts = {role: _flatten(part, f"{prefix}{role}/", arrays) for role, part in model.parts.items()}
    return {**model.fields(), "info": dict(model.info), "parts": parts}


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"bad {what}")


def _network(arrays: dict[str, np.ndarray], to_states: np.ndarray) -> Network:
    keys, stored, shapes = arrays["network_keys"].astype(np.int64), arrays["network_rows"], arrays["vector_shapes"]
    units, (count, word_units) = len(to_states), stored.shape
    _require(0 < units <= word_units and units % LANES == word_units % LANES == 0, "units")
    _require(keys.shape == (count,) and stored.dtype in (np.int8, np.int16), "rows")
    rows = np.multiply(
        stored, COARSE_STEP if stored.dtype == np.int8 else 1, aligned_shorts(*stored.shape), dtype=np.int16
    )
    _require(
        shapes.shape == (len(arrays["piece_modes"]), 2) and (shapes >= 0).all() and not (shapes[:, 1] % LANES).any(),
        "vectors",
    )
    vectors = PieceVectors.of(arrays["vectors"].copy(), shapes.tolist())
    pieces, values = vectors.tables[-1, :2]
    _require(
        pieces == len(arrays["piece_keys"]) and vectors.values.shape == (values,) and vectors.values.dtype == np.int8,
        "vectors",
    )
    from_vectors, to_window = (arrays[name].astype(np.float32) for name in ("from_vectors", "to_window"))
    _require(
        from_vectors.shape == (vectors.inputs, word_units) and to_window.shape == (word_units, VIEWS * units), "layers"
    )
    _require(np.isfinite(from_vectors).all() and np.isfinite(to_window).all(), "layers")
    return Network(keys, rows, vectors, from_vectors, to_window, to_states)


def _assemble(fields: dict[str, Any], prefix: str, arrays: dict[str, np.ndarray]) -> Model:
    """Kernels check no bounds, so everything that they use as an index or a size is checked here."""

    def whole(name: str, dtype: type = np.int64) -> np.ndarray:
        _require(arrays[prefix + name].ndim == 1 and arrays[prefix + name].dtype.kind in "iu", name)
        return arrays[prefix + name].astype(dtype)

    def scores(name: str, *shape: int) -> np.ndarray:
        _require(arrays[prefix + name].shape == (*shape, states.outside), name)
        padded = aligned_zeros(*shape, states.width)
        padded[..., : states.outside] = arrays[prefix + name]
        _require(np.isfinite(padded).all(), name)
        return padded

    types, templates = tuple(map(str, fields["types"])), dict(fields["templates"])
    _require(types and fields["scheme"] in SCHEMES and len(fields["bias"]) == len(types), "types")
    _require(all(name in TEMPLATES and reach in range(CENTRE + 1) for name, reach in templates.items()), "templates")
    states = states_for(len(types), fields["scheme"])
    keys, piece_keys = whole("keys"), whole("piece_keys")
    _require(keys[: states.outside + 1].tolist() == list(map(reserved_key, range(states.outside + 1))), "transitions")
    _require((np.diff(keys) > 0).all() and (keys & 7 <= 2 * CENTRE).all(), "keys")
    phrase_rows = whole("phrase_rows")
    _require(((phrase_rows >= 0) & (phrase_rows < len(keys))).all(), "phrases")
    is_summed, attributes = prefix + "lexicon_starts" in arrays, whole("lexicon_attributes", np.int32)
    starts = whole("lexicon_starts", np.int32) if is_summed else np.cumsum(whole("lexicon_sizes"), dtype=np.int32)
    lexicon = Lexicon(tuple(map(str, fields["lexicon_names"])), whole("lexicon_keys"), starts, attributes)
    _require(
        len(starts) == len(lexicon.keys) + 1 and (starts >= 0).all() and (starts <= len(attributes)).all(), "lexicon"
    )
    _require(((attributes >= 0) & (attributes < len(lexicon.names))).all(), "lexicon")
    tokenizer, network = fields.get("tokenizer", FIRST_TOKENIZER), None
    _require(tokenizer in range(FIRST_TOKENIZER, TOKENIZER + 1), "tokenizer")
    if prefix + "to_states" in arrays:
        to_states = scores("to_states", len(arrays[prefix + "to_states"]))
        network = _network(
            {name.removeprefix(prefix): each for name, each in arrays.items() if name.startswith(prefix)}, to_states
        )
    slope, intercept = map(float, fields["calibration"])
    return Model(
        types=types,
        scheme=fields["scheme"],
        templates=templates,
        handles=bool(fields["handles"]),
        lexicon=lexicon,
        keys=keys,
        weights=scores("weights", len(keys)),
        phrase_rows=phrase_rows,
        piece_modes=whole("piece_modes"),
        piece_keys=piece_keys,
        piece_rows=scores("piece_rows", 0 if network else len(piece_keys), VECTOR_WINDOW),
        network=network,
        hidden=network.units if network else 0,
        tokenizer=int(tokenizer),
        bias=tuple(map(float, fields["bias"])),
        calibration=(slope, intercept),
        normalised=bool(fields["normalised"]),
        parts={role: _assemble(part, f"{prefix}{role}/", arrays) for role, part in dict(fields["parts"]).items()},
        options=dict(fields["options"]),
        info=dict(fields["info"]),
    )
