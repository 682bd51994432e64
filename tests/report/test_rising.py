import numpy as np
import pytest

from tagmill.report.rising import trends


def test_each_day_is_compared_with_the_seven_before_it_that_have_documents():
    draw = np.random.default_rng(0)
    sizes = draw.integers(50, 900, 20) * (draw.random(20) < 0.7)
    stories = draw.integers(1, 30, (3, 20)) * (sizes > 0)
    found = trends(stories, sizes)
    for day in np.flatnonzero(sizes)[1:]:
        usual = [at for at in range(day) if sizes[at]][-7:]
        for entity, counts in enumerate(stories):
            now, n, before, m = counts[day], sizes[day], counts[usual].sum(), sizes[usual].sum()
            z = (now / n - before / m) / ((now + before) / (n + m) * (1 / n + 1 / m)) ** 0.5
            assert (found.expected[entity, day], found.rise[entity, day]) == pytest.approx((n * before / m, z))


@pytest.mark.parametrize(
    ("stories", "sizes", "is_spike"),
    [
        ([0, 0, 5], [100, 100, 100], True),
        ([0, 0, 4], [100, 100, 100], False),  # too few stories
        ([2, 2, 5], [100, 100, 100], False),  # within chance
        ([1000, 1000, 1500], [9000, 9000, 9000], False),  # certain, but small
        ([5, 5, 50], [100, 100, 1000], False),  # a large day
        ([0, 0, 50], [0, 0, 100], False),  # nothing to compare with
    ],
)
def test_a_spike_is_large_and_beyond_chance(stories, sizes, is_spike):
    assert trends(np.array([stories]), sizes).is_spike.tolist() == [[False, False, is_spike]]
