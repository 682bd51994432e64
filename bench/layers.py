"""Would hidden layers make a better starter? Students in torch, on the starter's own features and labels.

python -m bench.layers WORK, where WORK is the folder of a finished `python -m conf.starter`

Each classifies tokens by cross-entropy. A word's features have rows, as in our models, and only what follows their sum
differs. The figures are F1 on the starter's dev sets, each with the bias against O that gives it the best mean.
"""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse
import torch

from bench.starter import SPLITS, read_gold, score
from conf import starter
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.corpus.schema import SENTENCES
from tagmill.learn.data.arrays import GROUPS
from tagmill.learn.data.featurising import featurise, words_at
from tagmill.learn.data.space import Space
from tagmill.learn.data.survey import survey
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import local_space
from tagmill.model.features.word import WINDOW
from tagmill.teach.probabilities import best_spans, of_sentence

EPOCHS, BATCH, WIDTH, DROPOUT = 3, 96, 64, 0.4


class Batch(NamedTuple):
    tokens: np.ndarray
    rows: np.ndarray  # of the features that occur
    features: scipy.sparse.csr_array  # [tokens, rows]
    vectors: torch.Tensor  # [distinct words, size]
    seen: torch.Tensor  # [3, tokens] the word before, the word itself and the next, in `vectors`
    sentences: torch.Tensor  # [tokens] from 0


class Sentences:
    def __init__(self, space: Space, table: pa.Table) -> None:
        self.shard = shard = featurise(space, table)
        self._words = np.stack([words_at(shard, position) for position in range(WINDOW)])
        self._by_word, self._by_token = (
            scipy.sparse.csr_array(
                (np.ones(len(x.items), np.float32), x.items, x.starts), (len(x.starts) - 1, len(shard.keys))
            )
            for x in (shard.word_rows, shard.context_rows)
        )
        dense, (starts, pieces) = space.dense, shard.pieces
        by_table = (shard.shares * (dense.tables[pieces] == table) for table in range(len(space.piece_modes)))
        shape = len(starts) - 1, len(dense.values)
        self._vectors = np.hstack([scipy.sparse.csr_array((x, pieces, starts), shape) @ dense.values for x in by_table])

    def batches(self, random: np.random.Generator | None = None) -> Iterator[Batch]:
        """With `random`, shuffled and with some words' own features hidden."""
        bounds = self.shard.sentences
        order = random.permutation(len(bounds) - 1) if random else np.arange(len(bounds) - 1)
        for chosen in np.array_split(order, -(-len(order) // BATCH)):
            tokens = np.concatenate([np.arange(bounds[at], bounds[at + 1]) for at in chosen])
            words = self._words[:, tokens]
            groups = words.T[:, :, None] * GROUPS + np.arange(GROUPS).reshape(WINDOW, 2)
            is_kept = np.ones(groups.shape, bool)
            if random:
                is_kept[:, :, 0] = random.random(groups.shape[:2]) >= DROPOUT
            listed = self._by_word[groups[is_kept]]
            ends = listed.indptr[np.append(0, np.cumsum(is_kept.sum(axis=(1, 2))))]
            context = self._by_token[tokens]
            both = scipy.sparse.csr_array((listed.data, listed.indices, ends), context.shape)
            both = scipy.sparse.hstack([both, context], "csr")
            columns, numbers = both.indices % context.shape[1], np.zeros(context.shape[1], np.int32)
            numbers[columns] = 1
            rows = np.flatnonzero(numbers)
            numbers[rows] = np.arange(len(rows))
            features = scipy.sparse.csr_array((both.data, numbers[columns], both.indptr), (len(tokens), len(rows)))
            distinct, seen = np.unique(words[1:4], return_inverse=True)
            owners = np.repeat(np.arange(len(chosen)), np.diff(bounds)[chosen])
            yield Batch(
                tokens, rows, features, *map(torch.from_numpy, (self._vectors[distinct], seen.reshape(3, -1), owners))
            )


class Student(torch.nn.Module):
    """The sparse rows learn by AdaGrad, as ours do, and the rest by Adam."""

    def __init__(self, layers: int, keys: np.ndarray, size: int, labels: int) -> None:
        super().__init__()
        self.layers, self.keys, width = layers, keys, WIDTH if layers else labels
        self.table, self.squares = np.zeros((len(keys) + 1, width), np.float32), np.zeros(len(keys), np.float32)
        self.of_vectors = torch.nn.Linear(size, 3 * width)
        self.of_context = torch.nn.Linear(4 * width, width)
        self.out = torch.nn.Linear(width, labels) if layers else torch.nn.Identity()
        self.adam = torch.optim.Adam(self.parameters())

    def forward(self, batch: Batch, rows: np.ndarray) -> tuple[torch.Tensor, torch.Tensor]:
        summed = torch.from_numpy(batch.features @ self.table[rows]).requires_grad_()
        by_position = self.of_vectors(batch.vectors).chunk(3, dim=1)
        state = summed + sum(each.index_select(0, words) for each, words in zip(by_position, batch.seen, strict=True))
        state = state.relu() if self.layers else state
        if self.layers > 1:
            owners = batch.sentences
            means = (
                torch.zeros(BATCH, WIDTH).index_add(0, owners, state)
                / owners.bincount(minlength=BATCH).clamp(1)[:, None]
            )
            beside = [state.roll(step, 0) * (owners.roll(step) == owners)[:, None] for step in (1, -1)]
            state = state + self.of_context(torch.cat([state, *beside, means.index_select(0, owners)], dim=1)).relu()
        return self.out(state), summed

    def learn(self, batch: Batch, targets: torch.Tensor, barred: torch.Tensor, pace: float) -> None:
        scores, summed = self(batch, batch.rows)
        self.adam.zero_grad()
        (-(targets * scores.masked_fill(barred, -1e4).log_softmax(1)).sum()).backward()
        self.adam.param_groups[0]["lr"] = 0.004 * pace
        self.adam.step()
        gradient = batch.features.T @ summed.grad.numpy()
        self.squares[batch.rows] += np.einsum("ij,ij->i", gradient, gradient) / gradient.shape[1]
        gradient *= (0.1 * pace / np.sqrt(self.squares[batch.rows] + (0.02 if self.layers else 0.3)))[:, None]
        self.table[batch.rows] -= gradient

    def scores(self, sentences: Sentences) -> torch.Tensor:
        keys = sentences.shard.keys
        known = np.where(np.isin(keys, self.keys), np.searchsorted(self.keys, keys), len(self.keys))
        return torch.cat([self(batch, known[batch.rows])[0].detach() for batch in sentences.batches()])


def train(space: Space, table: pa.Table) -> list[Student]:
    targets, barred = [], []
    for row in (row for part in table.to_batches(5000) for row in part.to_pylist()):
        targets.append(of_sentence(row, space.types) * row["weight"])
        unlabelled = [False, *(kind not in (row["types"] or space.types) for kind in space.types for _ in "BI")]
        barred.append(np.broadcast_to(unlabelled, targets[-1].shape))
    wanted, is_barred = (torch.from_numpy(np.concatenate(each)) for each in (targets, barred))
    sentences, random, steps = Sentences(space, table), np.random.default_rng(0), -(-len(table) // BATCH)
    students = [Student(layers, sentences.shard.keys, space.dense.size, wanted.shape[1]) for layers in range(3)]
    for epoch in range(EPOCHS):
        for step, batch in enumerate(sentences.batches(random), epoch * steps):
            for student in students:
                student.learn(batch, wanted[batch.tokens], is_barred[batch.tokens], 1 - step / (EPOCHS * steps))
        print(f"Epoch {epoch + 1} of {EPOCHS}", flush=True)
    return students


def report(space: Space, students: list[Student]) -> None:
    print("Student", *SPLITS["dev"], "mean")
    golds = [read_gold(name, "dev") for name in SPLITS["dev"]]
    rows = [[{"tokens": tokens, "spans": [], "weight": 1} for tokens in gold.sentences] for gold in golds]
    sets = [Sentences(space, pa.Table.from_pylist(each, SENTENCES)) for each in rows]
    for student in students:
        by_bias: dict[float, list[float]] = {0.0: [], 0.5: [], 1.0: []}
        for gold, sentences in zip(golds, sets, strict=True):
            scores = student.scores(sentences)
            for bias, figures in by_bias.items():
                chances = (scores - bias * torch.eye(scores.shape[1])[0]).softmax(1).numpy()
                spans = [best_spans(each, space.types) for each in np.split(chances, sentences.shard.sentences[1:-1])]
                figures.append(score(gold, spans)[2])
        best = max(by_bias.values(), key=mean)
        print(f"{student.layers} hidden layers", *(f"{each:.1f}" for each in (*best, mean(best))), flush=True)


def main(work: Path) -> None:
    torch.manual_seed(0)
    table = read_labelled([*starter.labels.GOLD, *sorted(work.glob("*.parquet"))])
    with contextlib.chdir(work):
        space = local_space(survey(table), "entities", TrainSettings(**starter.KNOWLEDGE, **starter.SETTINGS))
    report(space, train(space, table))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
