from pathlib import Path

import pyarrow as pa
import pytest

from recipes.starter import labelling, pools
from recipes.starter.cleaning import Usage, cleaned
from recipes.starter.english_text import allowed, runs
from recipes.starter.student import taught
from tagmill.corpus.schema import SENTENCES
from tests.tiny_teacher import save_tiny_teacher


def test_no_form_of_a_held_out_article_is_allowed():
    def article(word, length=60):
        return " ".join(f"{word} {number}" for number in range(length))

    plain, held, reprint = article("rain"), article("vote"), article("long", 2000) + article("vote")
    texts = [plain, held.upper().replace(" ", ", "), reprint, article("unknown")]
    assert allowed(texts, [runs(plain), runs(held), runs(reprint)], [runs(held)]) == [True, False, False, False]


def test_the_recipe_labels_only_what_is_missing_and_no_sentence_that_is_scored_on(tmp_path, monkeypatch):
    teacher = Path(save_tiny_teacher(tmp_path / "tiny"))
    articles = [[f"Ada met {name} in {place}" for place in ("Oslo", "Rome", "Lima")] for name in ("Bo", "Cy")]
    pool = pools.Pool(1, lambda: pools.sentences_of([*map("\n".join, articles), "Ada met Di in Bonn!"]))
    for module in (pools, labelling):
        monkeypatch.setattr(module, "POOLS", {"news": pool})
    monkeypatch.setattr(pools, "_held_out", lambda: {"adametdiinbonn"})
    monkeypatch.setattr(labelling, "PART_TOKENS", 10)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    tasks = labelling.waiting_parts(tmp_path / "labels")
    labelling.label(teacher, tasks[:1])
    assert len(tasks) == 3 and labelling.waiting_parts(tmp_path / "labels") == tasks[1:]
    labelling.label(teacher, tasks[1:])
    sentences = [" ".join(tokens) for tokens in taught(tmp_path)["news"]["tokens"].to_pylist()]
    assert sorted([sentences[:3], sentences[3:]]) == articles


def table_of(*sentences):
    rows = [{"tokens": text.split(), "spans": spans, "probabilities": []} for text, *spans in sentences]
    return pa.Table.from_pylist(rows, SENTENCES)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        (("#KenyaWillWin #NewYork", (0, 1, "LOC"), (1, 2, "LOC")), ["#NewYork LOC"]),
        (("Reps. Lee , D - Fla. , spoke", (0, 1, "ORG"), (1, 2, "PER"), (3, 6, "MISC")), ["Lee PER", "Fla. LOC"]),
        (("in Brown v. Board", (1, 2, "PER"), (3, 4, "ORG")), ["Brown v. Board MISC"]),
        (("on , D - Day", (2, 5, "MISC")), ["D - Day MISC"]),
    ],
)
def test_the_teachers_usual_errors_are_mended(given, wanted):
    usage = Usage([table_of(*[("we will win a new one New York", (6, 8, "LOC"))] * 4)])
    (row,) = cleaned(table_of(given), usage).to_pylist()
    assert [" ".join([*row["tokens"][x["start"] : x["end"]], x["type"]]) for x in row["spans"]] == wanted
