import random

import numpy as np

from tagmill.jit import leaf
from tagmill.text.keys import build_sieve, combine, may_hold
from tagmill.text.tokens import as_strings, string_buffers
from tagmill.text.words import identify, word_key


def test_a_sieve_holds_its_keys_and_few_others():
    keys = np.array([combine(number, 0) for number in range(6000)])
    sieve, holds = build_sieve(keys[:1000]), leaf(may_hold)
    held = np.array([holds(sieve, key) for key in keys])
    assert held[:1000].all() and held[1000:].mean() < 0.1


def test_quick_keys_group_words_as_the_plain_ones_do():
    rng = random.Random(0)
    pieces = [*"aab12./:@\0é", "www.", "abcdefg"]
    words = ["".join(rng.choices(pieces, k=rng.randrange(6))) for _ in range(4000)]
    data, bounds = string_buffers(as_strings([*words, " " * 16]))
    quick, plain = leaf(word_key), leaf(identify)
    for handles in (False, True):
        spans = [(data, bounds[at], bounds[at + 1], handles) for at in range(len(words))]
        pairs = {(quick(*span), plain(*span)[0]) for span in spans}
        assert len(pairs) == len(dict(pairs)) == len({key for _, key in pairs}) > 1000
