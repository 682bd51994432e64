"""A token's time by step, on one core. A step inside the decoder is timed as what it adds to those before it."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa

import tagmill
from bench.corpora import raw_tweets
from bench.page import table, timed
from bench.speed import BATCH, RUNS
from tagmill.jit import leaf
from tagmill.language.detection import language_numbers
from tagmill.model.features.context import NO_EXTRA
from tagmill.model.features.word import CENTRE
from tagmill.model.scoring.decoder import _BLOCK, Decoder, _Batch, _fill_lattice
from tagmill.model.scoring.mentions import NO_NUDGES, NOT_SEEN
from tagmill.model.scoring.rows import find_words
from tagmill.model.search.spans import collect_spans, empty_spans
from tagmill.model.search.viterbi import may_have_entity, viterbi
from tagmill.text.plain import plain_text
from tagmill.text.tokens import string_buffers, tokenize


@leaf
def _decode_partly(weights: Any, cache: Any, room: Any, batch: Any, spans: Any, steps: int) -> int:
    bounds, first, count = batch.tokens.sentences, np.int64(0), np.int64(0)
    while first < len(bounds) - 1:
        last = first + 1
        while last < len(bounds) - 1 and bounds[last + 1] - bounds[first] + CENTRE * (last - first) <= _BLOCK:
            last += 1
        find_words(weights, cache, batch.tokens, first, last, room.words)
        for sentence in range(first, last if steps > 0 else first):
            length = bounds[sentence + 1] - bounds[sentence]
            words = room.words[bounds[sentence] - bounds[first] + CENTRE * (sentence - first) :]
            _fill_lattice(weights, cache, room, words, batch, sentence)
            if steps > 1 and may_have_entity(room.lattice, length, room.entries):
                viterbi(room.lattice, length, room.path)
                if steps > 2:
                    count = collect_spans(room.lattice, length, room.path, bounds[sentence], spans, count)
        first = last
    return count


def _once(tagger: tagmill.Tagger, linker: Any, batches: list[pa.Array]) -> dict[str, float]:
    def seconds(work: Callable[..., Any], *given: list) -> float:
        return sum(timed(partial(work, *each))[0] for each in zip(*given, strict=True))

    decoder, tokens = Decoder(tagger.model), list(map(tokenize, batches))
    decoded = [_Batch(each, NO_EXTRA, NO_NUDGES, NOT_SEEN) for each in tokens]
    spans = empty_spans(max(len(each.starts) for each in tokens))
    cold, *warm = (seconds(lambda x, n=n: decoder._run(_decode_partly, x, spans, n), decoded) for n in (0, 0, 1, 2, 3))
    found, plain = list(map(tagger.tag_arrow, batches)), seconds(lambda x: plain_text(*string_buffers(x)), batches)
    tokenising = seconds(tokenize, batches)
    reading = seconds(lambda x: (lambda data, at: data[at[0] : at[-1]].max())(*string_buffers(x)), batches)
    return {
        "only reading the bytes": reading,
        "plain spelling": plain,
        "tokenising": tokenising - plain,
        "looking up words": warm[0],
        "new words' rows, with an empty cache": cold - warm[0],
        "lists, phrases and the hidden layer": warm[1] - warm[0],
        "Viterbi": warm[2] - warm[1],
        "confidences": warm[3] - warm[2],
        "other mentions, offsets and Arrow arrays": seconds(tagger.tag_arrow, batches) - warm[3] - tokenising,
        "language identification": seconds(language_numbers, batches),
        "linking": seconds(linker.link_arrow, found, batches),
    }


def steps(model: str | None = None, runs: int = RUNS) -> str:
    strings, tagger, linker = pa.array(raw_tweets()), tagmill.load(model), tagmill.load_linker()
    batches, tokens = [strings[at : at + BATCH] for at in range(0, len(strings), BATCH)], len(tokenize(strings).starts)
    _once(tagger, linker, [strings[:10]])
    measured = [_once(tagger, linker, batches) for _ in range(runs)]
    rows = [[name, median(each[name] for each in measured) / tokens * 1e9] for name in measured[0]]
    return table(["Step", "Nanoseconds a token"], rows)
