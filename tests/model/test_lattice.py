import numpy as np
import pytest
from scipy.special import logsumexp

from tagmill.jit import leaf
from tagmill.model.search.lattice import normalise_locally, path_score
from tagmill.model.search.marginals import count_expected, count_path, new_counts, new_sums
from tagmill.model.search.viterbi import entity_margin, may_have_entity, second_best, viterbi
from tests.toy import all_paths, random_lattice

CASES = [(*case, all_paths(*case)) for case in map(random_lattice, range(240))]


def test_best_and_second_best_agree_with_brute_force():
    for lattice, length, paths in CASES:
        path = np.zeros(length, np.int32)
        viterbi(lattice, length, path)
        assert path.tolist() == paths[0][1]
        assert path_score(lattice, length, path) == pytest.approx(paths[0][0], abs=1e-4)
        assert second_best(lattice, length, path)
        assert path.tolist() == paths[1][1]


def best_score(lattice, length):
    """By the best way to reach each boundary in each state, trying every segment."""
    types, outside = lattice.states.types, lattice.states.outside
    reached = [{outside: 0.0}]
    for end in range(1, length + 1):
        reached.append({outside: max(reached[-1].values()) + lattice.outside[end - 1]})
        for start in range(0 if lattice.states.has_places else end - 1, end):
            for kind in range(types):
                places = [0] if end - start == 1 else [1, *[2] * (end - start - 2), 3]
                path = [place * types + kind for place in places]
                score = max(total + lattice.transitions[state, path[0]] for state, total in reached[start].items())
                score += lattice.scores[range(start, end), path].sum() + lattice.transitions[path[:-1], path[1:]].sum()
                if 0 < len(path) - 1 <= np.diff(lattice.phrase_starts)[start]:
                    score += lattice.phrase_scores[lattice.phrase_starts[start] + len(path) - 2, kind]
                reached[end][path[-1]] = max(score, reached[end].get(path[-1], -np.inf))
    return max(reached[-1].values())


def test_long_sentences_get_the_best_segmentation():
    for seed in range(60):
        lattice, length = random_lattice(seed, 14)
        path = np.zeros(length, np.int32)
        viterbi(lattice, length, path)
        assert path_score(lattice, length, path) == pytest.approx(best_score(lattice, length), abs=1e-3)


def test_margin_is_the_gap_to_a_path_without_the_entity():
    exact = []
    for lattice, length, paths in CASES:
        path = np.zeros(length, np.int32)
        viterbi(lattice, length, path)
        for entity in paths[0][2]:
            gaps = np.array([paths[0][0] - score for score, _, entities in paths if entity not in entities])
            margin = entity_margin(lattice, length, path, entity[0], entity[1])
            assert np.abs(gaps - margin).min() < 1e-4
            exact.append(margin < gaps.min() + 1e-4)
            assert exact[-1] or entity[1] < length
    assert np.mean(exact) > 0.75


def test_partition_function_and_marginals_agree_with_brute_force():
    for lattice, length, paths in CASES:
        log_partition = logsumexp([score for score, _, _ in paths])
        expected, found = new_counts(lattice.states, length), new_counts(lattice.states, length)
        for score, path, _ in paths:
            count_path(lattice, length, np.array(path, np.int32), np.exp(score - log_partition), expected)
        assert count_expected(lattice, length, new_sums(lattice.states, length), 1.0, found) == pytest.approx(
            log_partition, abs=1e-4
        )
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_local_normalisation_gives_every_first_state_its_own_probability():
    for seed in range(30):
        lattice, length = random_lattice(seed)
        lattice.phrase_scores[:] = 0
        if length > 1 and not lattice.states.has_places:
            first = lattice.scores[0, 0] + lattice.transitions[-1, 0]
            normalise_locally(lattice, length)
            scores = [score for score, path, _ in all_paths(lattice, length) if path[0] == 0]
            assert logsumexp(scores) == pytest.approx(first, abs=1e-4)


def test_marginals_hold_under_large_scores_and_impossible_states():
    for seed in range(120):
        lattice, length = random_lattice(seed)
        rng = np.random.default_rng(seed)
        lattice.scores[:] *= 8
        lattice.scores[rng.random(lattice.scores.shape) < 0.3 * lattice.states.has_outside] = -np.inf
        found = new_counts(lattice.states, length)
        log_partition = count_expected(lattice, length, new_sums(lattice.states, length), 1.0, found)
        assert log_partition == pytest.approx(logsumexp([path[0] for path in all_paths(lattice, length)]), abs=1e-2)
        assert (found.tokens.sum(axis=1) < 1.01).all()


def test_the_search_is_skipped_only_where_it_would_find_nothing():
    check, skipped = leaf(may_have_entity), 0
    for seed in range(300):
        lattice, length = random_lattice(seed)
        lattice.scores[:] -= seed % 8
        viterbi(lattice, length, path := np.zeros(length, np.int32))
        if not check(lattice, length, lattice.transitions.max(axis=0)):
            skipped += 1
            assert (path == lattice.states.outside).all()
    assert 30 < skipped < 200
