"""The space that a model is learned in: its types and features, and where dense features keep their weights.

Rows with reserved keys come first: the transitions, then one for each dimension of the word vectors at each of three
positions, then one for each dimension of the projection. A network's are in `network_rows.py`.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tagmill.errors import TagmillError
from tagmill.learn.data.arrays import Dense, Shape
from tagmill.learn.data.network_rows import UNLIKELY, as_network, matrices_in, quantised, reserved_rows, shape_for
from tagmill.learn.data.survey import Survey
from tagmill.learn.learners import LEARNERS
from tagmill.learn.presets import PRESETS
from tagmill.learn.settings import TrainSettings
from tagmill.learn.sparse import Rows, add_rows, union
from tagmill.lexicon.files import read_capitals, read_clusters, read_lists
from tagmill.lexicon.lexicon import Lexicon, build_lexicon, merge_lexicons
from tagmill.lexicon.vectors import Vectors, load_vectors
from tagmill.model.features.context import Extra
from tagmill.model.features.word import VECTOR_WINDOW
from tagmill.model.file import read_model
from tagmill.model.model import Design, Model, reserved_key
from tagmill.model.network import Network
from tagmill.model.search.lattice import States, states_for

log = logging.getLogger(__name__)

_LEAST_PHRASE_COUNT = 2
"""A phrase that was labelled once is only ever seen being right, which teaches the model to lean on it."""


@dataclass(frozen=True, eq=False)
class Space(Design):
    dense: Dense
    phrases: np.ndarray  # the keys of the known phrases and their prefixes
    start: Rows  # the weights before training
    projection: Rows | None = None  # more real-valued features: each token's features times these rows, summed
    enrich: Callable[[pa.Table], Extra] | None = None  # more features for each token of a table of sentences
    trained: Network | None = None  # the layers before training, whose transitions and phrases are in `start`
    teacher: Model | None = None  # labels the types that a corpus leaves out, so that training does not forget them

    @property
    def projected(self) -> int:
        return self.projection.values.shape[1] if self.projection else 0

    def reserved_keys(self) -> np.ndarray:
        linear = self.states.outside + 1 + VECTOR_WINDOW * self.dense.size + self.projected
        return reserved_key(
            np.arange(reserved_rows(self.dense.shape, self.states, self.projected) if self.hidden else linear)
        )


def _read_lexicon(settings: TrainSettings) -> Lexicon:
    lists = read_lists(path for path in settings.gazetteers if path not in ("default", "starter"))
    if "default" in settings.gazetteers:
        from tagmill.lexicon.defaults import default_lists

        lists |= {f"default:{name}": entries for name, entries in default_lists().items()}
    words: dict[str, list[str]] = {}
    for number, path in enumerate(settings.clusters, 1):
        words |= {f"cluster{number} {name}": members for name, members in read_clusters(path).items()}
    if settings.capitals:
        words |= {f"capitalised {band}": members for band, members in read_capitals(settings.capitals).items()}
    lexicon = build_lexicon({f"list {name}": entries for name, entries in lists.items()}, words)
    if "starter" not in settings.gazetteers:
        return lexicon
    known = read_model(None).lexicon
    return merge_lexicons(lexicon, replace(known, names=tuple(name and f"starter's {name}" for name in known.names)))


def _dense(vectors: Vectors, settings: TrainSettings, states: States) -> Dense:
    values = vectors.values * np.float32(settings.vector_scale)
    frozen = np.zeros((0, VECTOR_WINDOW, states.width), np.float32)
    if not settings.hidden:
        return Dense(values, vectors.tables, len(vectors.modes) * values.shape[1], frozen)
    tables = quantised([values[vectors.tables == table] for table in range(len(vectors.modes))])
    return Dense.fixed(len(values), frozen, shape_for(settings.hidden, states, tables))


def build_space(data: Survey, task: str, settings: TrainSettings, init: Model | None = None) -> Space:
    types = tuple(sorted({*data.entities, *(init.types if init else ())}))
    if not data.entities:
        raise TagmillError(
            "The labelled data has no entities. Check its label column and any label map with `tagmill check`."
        )
    scheme = init.scheme if init else "token" if task == "token" else settings.scheme
    states = states_for(len(types), scheme)
    fixed = LEARNERS[settings.learner].templates if settings.learner in LEARNERS else None
    if fixed and (init or settings.paths()):
        raise TagmillError(
            f"{settings.learner} counts words alone. Drop init, vectors, gazetteers, clusters and capitals."
        )
    templates = init.templates if init else fixed or PRESETS[settings.features]
    has_phrases = "phrases" in templates and scheme == "bilou"
    vectors = load_vectors(() if init and init.network else settings.vectors, settings.vector_size)
    dense = _dense(vectors, settings, states)
    space = Space(
        types=types,
        scheme=scheme,
        templates=templates,
        handles=data.handles > 0 or bool(init and init.handles),
        lexicon=init.lexicon if init else _read_lexicon(settings),
        piece_keys=vectors.keys,
        piece_modes=vectors.modes,
        dense=dense,
        hidden=dense.shape.units,
        phrases=data.phrases.keys[(data.phrases.values[:, 0] >= _LEAST_PHRASE_COUNT) & has_phrases],
        start=Rows(np.zeros(0, np.int64), np.zeros((0, states.width), np.float32)),
    )
    return _starting_from(init, space, task, settings) if init else space


def _starting_from(init: Model, space: Space, task: str, settings: TrainSettings) -> Space:
    if init.parts or (init.scheme == "token") != (task == "token"):
        raise TagmillError(
            f"{settings.init} holds other models or is for another task. Start from a plain model for this one."
        )
    if settings.gazetteers or settings.clusters or settings.capitals:
        raise TagmillError(f"The lists and clusters of {settings.init} are kept. Give no others with init.")
    if space.hidden not in (0, init.hidden):
        raise TagmillError(f"{settings.init} has {init.hidden} hidden units, and keeps them. Drop hidden, or init.")
    if settings.vectors and init.network:
        log.warning("Warning: %s holds its own vectors, so the given ones are not used.", settings.init)
    elif settings.vectors and not np.array_equal(space.piece_keys, init.piece_keys):
        raise TagmillError(f"{settings.init} was trained with other vectors. Give those, in the same order, or none.")
    old, new = init.states, space.states
    kinds = np.array([space.types.index(name) for name in init.types])
    moved = (np.arange(old.outside // old.types)[:, None] * new.types + kinds).ravel()

    def widen(scores: np.ndarray) -> np.ndarray:
        wider = np.zeros((*scores.shape[:-1], new.width), np.float32)
        wider[..., moved] = scores[..., : old.outside]
        return wider

    keys = np.concatenate([reserved_key(np.append(moved, new.outside)), init.keys[old.outside + 1 :]])
    start, network, dense = (
        Rows(keys, widen(init.weights)),
        init.network,
        space.dense._replace(frozen=widen(init.piece_rows)),
    )
    if network or not settings.vectors:
        dense = Dense.fixed(len(init.piece_keys), dense.frozen, shape_of(network, new))
    if network:
        network, start = network._replace(to_states=widen(network.to_states)), _with_new_types(start, moved, new)
    return replace(
        space,
        piece_keys=init.piece_keys,
        piece_modes=init.piece_modes,
        dense=dense,
        phrases=union([space.phrases, init.keys[init.phrase_rows]]),
        start=start,
        hidden=init.hidden,
        tokenizer=init.tokenizer,
        trained=network,
        teacher=init,
    )


def shape_of(network: Network | None, states: States) -> Shape:
    return Shape(network.units, max(network.rows.shape[1], states.width), network.vectors) if network else Shape()


def _with_new_types(start: Rows, known: np.ndarray, states: States) -> Rows:
    """Make new types unlikely, and let other entities follow them as they follow outside."""
    keys, added = (
        union([start.keys, reserved_key(np.arange(states.outside))]),
        np.setdiff1d(np.arange(states.outside), known),
    )
    values = start.take(keys)
    values[added] = values[states.outside]
    values[: states.outside + 1, added[added < states.types * (1 + states.has_places)]] = 2 * UNLIKELY
    return Rows(keys, values)


def strongest(rows: Rows, count: int) -> np.ndarray:
    strength = np.einsum("ij,ij->i", rows.values, rows.values)
    least = np.partition(strength, -count)[-count] if 0 < count < len(strength) else 0
    return (strength > 0) & (strength >= least)


def _fold_network(space: Space, weights: Rows, max_features: int) -> Model:
    states, shape, reserved = space.states, space.dense.shape, space.reserved_keys()
    matrices = matrices_in(weights.take(reserved), shape, states, space.projected)
    matrices.to_states[:, states.outside :] = 0
    rows = weights.where(weights.keys > reserved[-1])
    if space.projection:
        by_projection = matrices.from_vectors[shape.vectors.inputs :]
        rows = add_rows([rows, Rows(space.projection.keys, space.projection.values @ by_projection)])
    rows = rows.where(~np.isin(rows.keys, space.phrases))
    network = as_network(rows.where(strongest(rows, max_features)), matrices, shape, max_features > 0)
    keys = union([reserved[: states.outside + 1], space.phrases])
    values = np.pad(weights.take(keys)[:, : states.outside], ((0, 0), (0, states.width - states.outside)))
    return Model(
        **space.design(),
        keys=keys,
        weights=values.astype(np.float16).astype(np.float32) if max_features else values,
        phrase_rows=np.searchsorted(keys, space.phrases),
        piece_rows=np.zeros((0, VECTOR_WINDOW, states.width), np.float32),
        bias=(0.0,) * len(space.types),
        network=network,
    )


def fold(space: Space, weights: Rows, max_features: int = 0) -> Model:
    """The model that tags as `weights` do, with the dense features multiplied out into rows."""
    if space.hidden:
        return _fold_network(space, weights, max_features)
    states, dense, reserved = space.states, space.dense, space.reserved_keys()
    transitions, by_vector, by_projection = np.split(
        weights.take(reserved), np.cumsum([states.outside + 1, VECTOR_WINDOW * dense.size])
    )
    piece_rows = np.zeros((len(space.piece_keys), VECTOR_WINDOW, states.width), np.float32)
    for table in range(len(space.piece_modes) if dense.size else 0):
        by_table = by_vector.reshape(VECTOR_WINDOW, len(space.piece_modes), -1, states.width)[:, table]
        piece_rows[dense.tables == table] = (dense.values[dense.tables == table] @ by_table).transpose(1, 0, 2)
    if len(dense.frozen):
        piece_rows += dense.frozen
    rows = weights.where(slice(np.searchsorted(weights.keys, reserved[-1], "right"), None))
    if space.projection:
        rows = add_rows([rows, Rows(space.projection.keys, space.projection.values @ by_projection)])
    kept = rows.keys[strongest(rows, max_features)]
    # Phrases stay even where they weigh nothing: they are the prefixes by which others are found.
    keys = union([reserved[: len(transitions)], kept, space.phrases])
    values = rows.take(keys)
    values[np.searchsorted(keys, np.setdiff1d(space.phrases, kept, assume_unique=True))] = 0
    values[: len(transitions)] = transitions
    if max_features:
        values, piece_rows = (each.astype(np.float16).astype(np.float32) for each in (values, piece_rows))
    phrase_rows, bias = np.searchsorted(keys, space.phrases), (0.0,) * len(space.types)
    return Model(**space.design(), keys=keys, weights=values, phrase_rows=phrase_rows, piece_rows=piece_rows, bias=bias)
