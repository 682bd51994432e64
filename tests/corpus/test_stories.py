import random
import re
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pytest

from tagmill.corpus.stories import sketches
from tagmill.corpus.stories.grouping import _similarity, find_stories
from tagmill.corpus.stories.sketches import BITS, Documents, sketch
from tagmill.text.keys import FIRST_STATE, absorb, combine, named_key
from tests.stories import made_up_day, prose

POST = "Acme recalls 40,000 kettles after a fire in Leeds, and its shares fall by a tenth in early trading"


def documents(texts, repost_of=None, keys=None, day=0):
    keys = keys or [named_key(str(at)) for at in range(len(texts))]
    originals = [keys[at] if at not in (repost_of or {}) else named_key(str(repost_of[at])) for at in range(len(keys))]
    return Documents(np.array(keys), np.array(originals), np.full(len(keys), day), pa.array(texts, pa.string()))


def groups(*batches):
    """The places of the documents of each story."""
    stories, found = dict(find_stories(batches).tolist()), defaultdict(list)
    for at, key in enumerate(key for batch in batches for key in batch.keys.tolist()):
        found[stories.get(key, key)].append(at)
    return sorted(found.values())


def plain_words(text):
    return re.findall(r"[\u3400-\u9fff]|[^\W_\u3400-\u9fff]+", re.sub(r"\w+:/[^\s\u3400-\u9fff]*", " ", text.lower()))


def plain_bits(text):
    words = []
    for word in plain_words(text):
        state = FIRST_STATE
        for letter in word:
            state = absorb(state, ord(letter))
        words.append(state)
    shingles = [combine(combine(a, b), c) >> 8 | 1 for a, b, c in zip(words, words[1:], words[2:], strict=False)]
    minima = [min(shingle * times % 2**32 for shingle in shingles) for times in sketches.MULTIPLIERS.tolist()]
    return sum((least * 0x9E3779B1 % 2**32 >> 30) << 2 * at for at, least in enumerate(minima))


def test_the_sketch_is_a_plain_minhash():
    draw = random.Random(0)
    pieces = ["Zoë", "ÉCOLE", "a", "B2", "東京", "привет", "🚆", "#x_y", "it's", " https://t.co/Ab?c ", "\n", "…", ", "]
    for _ in range(40):
        text = "so it goes on and on " + "".join(draw.choices([*pieces, " "], k=draw.randrange(90)))
        records = sketch(documents([text]))
        assert len(records) == (25 if len(plain_words(text)) > 38 else 3)
        assert int.from_bytes(records[-1, BITS:].tobytes(), "little") == plain_bits(text)


def test_the_similarity_is_near_that_of_the_sets_of_trigrams():
    draw, errors = random.Random(1), []
    for _ in range(200):
        words = prose(draw, 120).split()
        pair = [words, words[draw.randrange(100) :] + prose(draw, draw.randrange(60)).split()]
        one, other = (set(zip(each, each[1:], each[2:], strict=False)) for each in pair)
        found = _similarity(*(sketch(documents([" ".join(each)]))[-1] for each in pair))
        errors.append(found - len(one & other) / len(one | other))
    assert abs(np.mean(errors)) < 0.015 and np.std(errors) < 0.07


@pytest.mark.parametrize(
    "copy",
    [
        f"RT @ana: {POST}",
        f"rt @ana@example.social RT @bo:{POST}",
        f"RT @ana: {POST[:57]}…",
        f"RT @ana: {POST[:42]}...",
        f"RT @ana: {POST} https://t.c…",
        f"RT @ana: {POST} htt…",
        f"{POST.upper()}!!! https://t.co/x1",
        f"{POST} #news",
    ],
)
def test_a_repost_or_a_copy_counts_with_its_original(copy):
    other = "Acme recalls 40,000 kettles after all, says a man who bought two of them last year"
    assert groups(documents([copy, other, f"{POST} https://t.co/y2", f"RT @bo: {other}"])) == [[0, 2], [1, 3]]


def test_reposts_are_one_story_without_their_original():
    texts = [f"RT @ana: {POST[:60]}…", f"RT @ana: {POST}", f"RT @ana: {POST[:50]}…", "wow", "", "wow"]
    assert groups(documents(texts, repost_of={3: "gone", 4: "gone"})) == [[0, 1, 2], [3, 4], [5]]


def test_a_repost_of_a_repost_of_a_copy_reaches_the_story():
    assert groups(documents([POST, POST, "a", "b", "c"], repost_of={2: 0, 3: 1, 4: 3})) == [[0, 1, 2, 3, 4]]


def test_a_few_words_that_many_write_are_no_copies():
    found = groups(documents(["Boycott Acme", "boycott acme!", "RT @ana: Boycott Acme", "🚆", "🚆", None, "RT @"]))
    assert sorted(map(len, found)) == [1, 1, 1, 1, 1, 2] and [2] not in found


def test_a_story_stays_within_its_source_and_day():
    assert groups(documents([POST], keys=[8], day=1), documents([POST], keys=[16], day=2)) == [[0], [1]]
    assert groups() == groups(documents([])) == []


def test_articles_that_share_only_a_long_header_are_apart():
    draw = random.Random(2)
    header = prose(draw, 60)
    assert len(groups(documents([f"{header} {prose(draw, 120)}" for _ in range(300)]))) == 300


@pytest.mark.parametrize("seed", range(3))
def test_the_stories_are_the_true_ones_in_any_order_and_batches(seed):
    texts, repost_of, truth = made_up_day(seed)
    whole = documents(texts, repost_of)
    assert groups(whole) == truth
    order = np.random.default_rng(seed).permutation(len(texts))
    batches = [Documents(*(each.take(part) for each in whole)) for part in np.array_split(order, 7)]
    assert sorted(find_stories(batches).tolist()) == sorted(find_stories([whole]).tolist())
