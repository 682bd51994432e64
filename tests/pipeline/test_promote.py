import datetime

import pytest

from tagmill.pipeline.promote import decide
from tagmill.warehouse.registry import CURRENT, REJECTED, RETIRED, ROLLED_BACK, Version, Versions


def version(number, status, fingerprint):
    return Version(number, f"id{number}", status, datetime.date.min, f"p{number}", fingerprint, "", None, None, None)


@pytest.mark.parametrize(
    ("fingerprint", "f1", "promoted"),
    [("new", 0.696, True), ("new", 0.694, False), ("new", None, True), ("disliked", 0.9, False)],
)
def test_a_model_is_promoted_within_the_tolerance_unless_its_like_was_rolled_back(fingerprint, f1, promoted):
    versions = Versions([version(1, CURRENT, "old"), version(2, ROLLED_BACK, "disliked")])
    assert decide(versions, version(3, REJECTED, fingerprint), f1, {"p1": 0.7}, 0.005)[0] is promoted


def test_a_run_that_returns_to_an_earlier_model_does_not_bar_the_later_one():
    earlier, later = versions = Versions([version(1, RETIRED, "starter"), version(2, CURRENT, "ours")])
    versions.promote(earlier, automatic=True)
    assert decide(versions, later, None, {}, 0.005)[0]
