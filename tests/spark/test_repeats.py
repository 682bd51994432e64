import random
from collections import Counter

import pytest

from tagmill.spark import repeats


@pytest.mark.parametrize("most_collected", [1000, 3])
def test_the_rows_that_share_a_key_are_found_across_partitions(spark, monkeypatch, most_collected):
    monkeypatch.setattr("tagmill.spark.broadcasting._MOST_COLLECTED", most_collected)
    draw = random.Random(0)
    keys = [(str(draw.randrange(2000)), draw.choice([None, "a"])) for _ in range(600)]
    rows = spark.createDataFrame(keys, "id string, source string").repartition(3)
    expected = {key: count for key, count in Counter(keys).items() if count > 1}
    assert Counter(map(tuple, repeats.maybe_repeated(rows, ["id", "source"]).collect())) == expected != {}
    assert repeats.maybe_repeated(rows.distinct(), ["id", "source"]) is None
    assert repeats.maybe_repeated(rows.limit(0), ["id"]) is None
