import math
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest

from tagmill.lexicon.brown import Bigrams, brown_clusters, merges


def counted(text, scale=1):
    """The words from the most frequent, their counts, and the counts of pairs of their numbers."""
    words, sizes = zip(*Counter(text).most_common(), strict=True)
    pairs = Counter(pairwise(words.index(word) for word in text))
    return words, np.array(sizes) * scale, {pair: count * scale for pair, count in pairs.items()}


def as_bigrams(pairs):
    return Bigrams(*np.array([(*pair, count) for pair, count in pairs.items()], np.int64).reshape(-1, 3).T)


def quality(clusters, sizes, pairs):
    total = 0.0
    for one in clusters:
        for other in clusters:
            if count := sum(pairs.get((first, second), 0) for first in one for second in other):
                total += count * math.log(count / (sizes[one].sum() * sizes[other].sum()))
    return total


def joined(clusters, kept, gone):
    return {name: words + clusters[gone] * (name == kept) for name, words in clusters.items() if name != gone}


@pytest.mark.parametrize("seed", range(12))
def test_every_merge_is_the_best_by_brute_force(seed):
    random = np.random.default_rng(seed)
    window = int(random.integers(1, 7))
    # Large counts are beyond the table of logarithms.
    _, sizes, pairs = counted((random.zipf(1.3, random.integers(20, 400)) % 16).tolist(), scale=[1, 5000][seed % 2])
    made = merges(sizes, as_bigrams(pairs), window)
    assert len(made) == len(sizes) - 1
    clusters, entered = {}, 0
    for kept, gone in made:
        while len(clusters) <= window and entered < len(sizes):
            clusters[entered] = [entered]
            entered += 1
        best = max(quality(joined(clusters, *pair).values(), sizes, pairs) for pair in combinations(clusters, 2))
        clusters = joined(clusters, kept, gone)
        assert quality(clusters.values(), sizes, pairs) == pytest.approx(best, rel=1e-10)


def test_words_that_stand_in_the_same_places_share_a_path():
    random = np.random.default_rng(0)
    kinds = [["the", "a"], ["cat", "dog", "bird"], ["visits", "leaves"], ["paris", "rome", "oslo", "lima"]]
    words, sizes, pairs = counted([str(random.choice(kind)) for _ in range(300) for kind in kinds])
    path = dict(zip(words, brown_clusters(sizes, as_bigrams(pairs), 4), strict=True))
    paths = [{path[word] for word in kind} for kind in kinds]
    assert [len(each) for each in paths] == [1, 1, 1, 1]
    # The leaves of a full binary tree.
    assert sum(2.0 ** -len(leaf) for leaf in set.union(*paths)) == 1
    assert not any(one.startswith(other) for one, other in combinations(sorted(set.union(*paths), reverse=True), 2))


@pytest.mark.parametrize(("text", "paths"), [("a", ["0"]), ("aab", ["0", "1"])])
def test_fewer_words_than_clusters(text, paths):
    _, sizes, pairs = counted(text)
    assert brown_clusters(sizes, as_bigrams(pairs), 100) == paths
