"""The starter's wordpiece vectors: three pretrained tables, cut to the pieces and the dimensions that serve it best.

A table keeps the directions that predict the labels of a word and of its neighbours, and then principal components.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse

from tagmill.learn.data.arrays import Dense, Shard
from tagmill.learn.data.featurising import featurise, words_at
from tagmill.learn.data.network_rows import quantised, shape_for
from tagmill.learn.data.space import build_space
from tagmill.learn.data.survey import survey
from tagmill.learn.settings import TrainSettings
from tagmill.lexicon.pieces import piece_keys
from tagmill.lexicon.transformer import Table, read_transformer
from tagmill.model.features.word import CENTRE, VECTOR_WINDOW
from tagmill.model.search.lattice import states_for

TABLES = {
    "google-bert/bert-base-multilingual-cased@3f076fdb1ab68d5b2880cb87a0886f315b8146f8": 80,
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2@e8f8c211226b894fcb81acc59f3b34ba3efd5f42": 64,
    "FacebookAI/roberta-base@e2da8e2f811d1448a5b465c236feacd80ffbac7b": 80,
}
"""With the dimensions that each keeps."""
SPREAD = 0.4  # The standard deviation of each dimension.
_RIDGE = 0.05
_ALONE = re.compile("[\u3041-\u309f\u3400-\u9fff]")  # The tokenizer makes each of these a token.
_KATAKANA = re.compile("[\u30a1-\u30ff]+")
_OUR_LETTERS = re.compile("[ -\u017f\u0400-\u045f\u0620-\u0652\u0900-\u097f\u30a1-\u30ff]+")


def _for_our_tokens(table: Table) -> Table:
    """Let Chinese and Japanese pieces begin a word, as few do in a vocabulary made from text without spaces."""
    rows: dict[tuple[str, bool], int] = {}
    for row in np.argsort(table.continues, kind="stable").tolist():
        piece, continues = table.pieces[row], table.continues[row]
        if not _ALONE.search(piece):
            rows[piece, continues] = row
        if _ALONE.fullmatch(piece) or _KATAKANA.fullmatch(piece):
            rows[piece, False] = row  # The commoner form, which continues a word, comes last and stays.
    return Table(table.mode, [each[0] for each in rows], [each[1] for each in rows], table.values[list(rows.values())])


def _labels_by_word(shard: Shard) -> tuple[np.ndarray, np.ndarray]:
    """Count each word, and how often it, the token before it and the one after it have each type."""
    states, words, size = shard.states, words_at(shard, CENTRE), len(shard.pieces.starts) - 1
    named, counts = np.flatnonzero(shard.gold != states.outside), np.zeros((size, 4, states.types), np.float32)
    places, kinds = np.divmod(shard.gold[named], states.types)
    is_first, is_last = places < 2, places % 3 == 0
    np.add.at(counts, (words[named], np.where(is_first, 0, 1), kinds), 1)
    np.add.at(counts, (words_at(shard, CENTRE - 1)[named][is_first], 2, kinds[is_first]), 1)
    np.add.at(counts, (words_at(shard, CENTRE + 1)[named][is_last], 3, kinds[is_last]), 1)
    totals = np.bincount(words, minlength=size).astype(np.float32)
    return totals, counts.reshape(size, -1) / np.maximum(totals, 1)[:, None]


def _reduced(values: np.ndarray, means: Any, totals: np.ndarray, labels: np.ndarray, size: int) -> np.ndarray:
    """`means` [words, pieces] makes each word's vector from those of its pieces."""
    values = values - values.mean(axis=0)
    values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-6)
    weighted = means.T @ scipy.sparse.diags_array(np.sqrt(totals))
    gram = values.T @ (weighted @ (means @ values))
    ridge = _RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram))
    centred = labels - np.average(labels, axis=0, weights=np.sqrt(totals))
    predictive = np.linalg.solve(gram + ridge, values.T @ (weighted @ centred))
    covariance = (values.T @ values).astype(np.float64) / len(values)
    axes = np.hstack([predictive, np.linalg.eigh(covariance)[1][:, ::-1]])[:, :size]
    # Each dimension keeps what those before it do not say, with a variance of 1.
    whitened = axes @ np.linalg.inv(np.linalg.cholesky(axes.T @ covariance @ axes)).T
    return values @ (SPREAD * whitened).astype(np.float32)


def piece_tables(sentences: pa.Table) -> list[Table]:
    """Keep the pieces that these sentences use, and those that may begin a name in one of our scripts."""
    tables = [_for_our_tokens(read_transformer(name)) for name in TABLES]
    space = build_space(survey(sentences), "entities", TrainSettings())
    shard = featurise(replace(space, **_design(tables), templates={"bias": 0}), sentences)
    (totals, labels), first, reduced = _labels_by_word(shard), 0, []
    shape = len(totals), sum(len(table.pieces) for table in tables)
    means = scipy.sparse.csr_array((shard.shares, shard.pieces.items, shard.pieces.starts), shape).tocsc()
    for table, size in zip(tables, TABLES.values(), strict=True):
        own, first = means[:, first : first + len(table.pieces)], first + len(table.pieces)
        is_name = [bool(_ALONE.match(x) or (x[0].isupper() and _OUR_LETTERS.fullmatch(x))) for x in table.pieces]
        kept = np.flatnonzero((np.diff(own.indptr) > 0) | is_name)
        values = _reduced(table.values[kept], own[:, kept].tocsr(), totals, labels, size)
        reduced.append(Table(table.mode, [table.pieces[x] for x in kept], [table.continues[x] for x in kept], values))
    return reduced


def _design(tables: list[Table]) -> dict[str, Any]:
    keys = [piece_keys(table.pieces, table.continues, number) for number, table in enumerate(tables)]
    return {"piece_keys": np.concatenate(keys), "piece_modes": np.array([table.mode for table in tables], np.int64)}


def space_fields(tables: list[Table], units: int, types: int) -> dict[str, Any]:
    """Give the fields of a Space that make it a network over these tables."""
    states, design = states_for(types, "bilou"), _design(tables)
    shape = shape_for(units, states, quantised([table.values for table in tables]))
    frozen = np.zeros((0, VECTOR_WINDOW, states.width), np.float32)
    return design | {"dense": Dense.fixed(len(design["piece_keys"]), frozen, shape)}
