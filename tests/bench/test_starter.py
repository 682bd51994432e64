from pathlib import Path

import numpy as np
import pytest
from conf.starter import taught
from conf.starter_text import allowed, runs

from bench.starter import Gold, calibration_error, score
from conf import starter_labels
from tagmill.corpus.labelled.reading import read_labelled
from tests.tiny_teacher import save_tiny_teacher


def test_unscored_tokens_and_other_types_count_for_nothing():
    gold = Gold([["@ada", "met", "Bob", "in", "Oslo", "today"]], {(0, 2, 3, "PER"), (0, 4, 5, "LOC")}, {(0, 0)})
    assert score(gold, [[(0, 1, "PER"), (2, 3, "PER"), (5, 6, "MISC")]]) == pytest.approx((100, 50, 200 / 3))
    assert score(gold, [[(0, 2, "PER"), (2, 3, "PER"), (4, 5, "ORG")]]) == pytest.approx((100 / 3, 50, 40))


def test_calibration_error_weighs_each_band():
    # Two at 0.95 that are right, and four at 0.5 of which one is.
    confidences, right = np.array([0.9, 1.0, 0.5, 0.5, 0.5, 0.5]), np.array([1, 1, 1, 0, 0, 0])
    assert calibration_error(confidences, right) == pytest.approx((2 * 0.05 + 4 * 0.25) / 6)


def test_no_form_of_a_held_out_article_is_allowed():
    def article(word, length=60):
        return " ".join(f"{word} {number}" for number in range(length))

    plain, held, reprint = article("rain"), article("vote"), article("long", 2000) + article("vote")
    texts = [plain, held.upper().replace(" ", ", "), reprint, article("unknown")]
    assert allowed(texts, [runs(plain), runs(held), runs(reprint)], [runs(held)]) == [True, False, False, False]


def test_the_recipe_labels_only_what_is_missing_and_puts_articles_together_again(tmp_path, monkeypatch):
    teacher = Path(save_tiny_teacher(tmp_path / "tiny"))
    articles = [[f"Ada met {name} in {place}" for place in ("Oslo", "Rome", "Lima")] for name in ("Bo", "Cy")]
    pools = {"news": ["\n".join(article) for article in articles]}
    monkeypatch.setattr(starter_labels, "PART_TOKENS", 10)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    starter_labels.label(tmp_path / "labels", teacher, pools, 1)
    first = (tmp_path / "labels/news/000.parquet").stat().st_mtime_ns
    assert len(read_labelled(taught(tmp_path, 9))) == 2
    starter_labels.label(tmp_path / "labels", teacher, pools, 9)
    assert (tmp_path / "labels/news/000.parquet").stat().st_mtime_ns == first
    sentences = [" ".join(tokens) for tokens in read_labelled(taught(tmp_path, 9))["tokens"].to_pylist()]
    assert sorted([sentences[:3], sentences[3:]]) == articles
