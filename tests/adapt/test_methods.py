from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
import scipy.sparse

from tagmill.adapt.post_editor import examples, fit_svm
from tagmill.adapt.settings import METHODS
from tagmill.adapt.shift import NO_DOMAIN, LocalTraining
from tagmill.adapt.tagset import relabelled
from tagmill.adapt.wordnet import read_supersenses
from tagmill.corpus.labelled.sentence_table import with_column
from tagmill.errors import TagmillError
from tagmill.evaluate.scores import evaluate
from tagmill.learn.data.rehearsal import self_labelled
from tagmill.learn.settings import TrainSettings
from tagmill.learn.training import train_model
from tagmill.lexicon.lexicon import build_lexicon, merge_lexicons
from tagmill.model.file import from_bytes, to_bytes
from tagmill.model.tagger import Tagger
from tagmill.text.keys import named_key
from tests.toy_domains import CHAT, NEWS, sentences


def f1(model, labelled):
    return evaluate(Tagger(model), labelled).overall.f1


def entities(model, text):
    return [(each.text, each.type) for each in Tagger(model).tag(text)]


@pytest.fixture(scope="module")
def pos():
    news = sentences(NEWS, 50)
    tags = [
        [{"start": at, "end": at + 1, "type": "PROPN" if at and word.istitle() else "X"} for at, word in enumerate(row)]
        for row in news["tokens"].to_pylist()
    ]
    tagged = with_column(news, "spans", tags).replace_schema_metadata({"task": "token"})
    return train_model(tagged, TrainSettings(epochs=2))


@pytest.mark.parametrize("method", METHODS)
def test_each_method_gives_a_new_model_that_survives_its_file(shift, adapted, pos, method):
    model, news = adapted(method, pos=pos), sentences(NEWS, 50, seed=9)
    tagger = Tagger(from_bytes(to_bytes(model), method))
    assert tagger.model.id == model.id != shift.model.id
    assert model.info["adaptation"].items() >= {"method": method, "from": shift.model.id}.items()
    assert tagger.tag("") == [] and tagger.tag_arrow(pa.array([], pa.string())).to_pylist() == []
    assert tagger.tag_tokens([[], ["during"], []])[::2] == [[], []]
    assert f1(tagger.model, news) == f1(model, news)
    if "train" in METHODS[method].reads:
        assert f1(model, news) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_each_method_adapts_a_network(shift, adapted, pos, method):
    network = train_model(shift.source.sentences, TrainSettings(hidden=16, epochs=6))
    model = from_bytes(to_bytes(adapted(method, pos=pos, model=network)), method)
    assert model.id != network.id and model.hidden == (0 if method in ("b", "bg") else 16)
    assert f1(model, sentences(NEWS, 50, seed=9)) > (0.9 if "train" in METHODS[method].reads else 0.5)


def test_methods_can_follow_each_other(shift, adapted, pos):
    model = shift.model
    for method in ("b", "svd", "two-stage", "two-stage", "post-edit", "fine-tune", "theta", "post-edit"):
        model = adapted(method, model=model, pos=pos)
    assert set(model.parts) == {"pos", "first", "editor PER"} and set(model.parts["first"].parts) == {"pos"}
    assert any(model.bias) and f1(model, sentences(CHAT, 100, seed=9)) > 0.8


def test_the_second_stage_learns_from_the_first_even_in_one_long_document(adapted):
    model = adapted("two-stage", training=LocalTraining(sentences(NEWS, 100, per_document=100)))
    assert np.isin([named_key(f"first=PER begin {strength}") for strength in range(3)], model.keys).any()


def test_a_large_batch_is_tagged_block_by_block(adapted, monkeypatch):
    tagger, rows = Tagger(adapted("two-stage")), sentences(CHAT + NEWS, 90)["tokens"].to_pylist()
    apart = [found for first in (0, 30, 60) for found in tagger.tag_tokens(rows[first : first + 30])]
    monkeypatch.setattr("tagmill.model.parts.finder.BLOCK", 40)
    assert tagger.tag_tokens(rows) == apart and any(apart[60:])


@pytest.mark.parametrize("learner", ["perceptron", "crf-sgd", "memm"])
def test_fine_tuning_learns_the_target_whatever_the_scale_of_the_weights(shift, adapted, learner):
    model, chat = train_model(shift.source.sentences, TrainSettings(learner=learner, epochs=4)), sentences(CHAT, 100, 9)
    assert f1(adapted("fine-tune", model=model), chat) > max(f1(model, chat), 0.9)


def test_labels_that_leave_a_type_out_do_not_change_it(shift, adapted):
    people = relabelled(
        pa.concat_tables([shift.labels, sentences(NEWS, 40, 7)]), {"PER": "PER", "LOC": "O", "ORG": "O"}
    )
    assert f1(adapted("fine-tune", labels=people), sentences(NEWS, 50, seed=9)) == 1
    assert adapted("theta-labels", labels=people).bias[:2] == adapted("theta").bias[:2]


def test_auto_keeps_what_helps_and_without_labels_applies_theta(shift, adapted):
    model, chat = adapted("auto"), sentences(CHAT, 100, seed=9)
    tried = {row["method"].split(", ")[-1]: row for row in model.info["adaptation"]["tried"]}
    assert tried.keys() >= {"none", "self-training", "svd", "two-stage", "theta", "theta-labels"}
    assert tried["none"]["f1"] == pytest.approx(f1(shift.model, shift.labels))
    assert tried["fine-tune"]["kept"] and not tried["none"]["kept"]
    assert f1(model, chat) > f1(shift.model, chat) + 0.1
    assert adapted("auto", labels=None).id == adapted("theta").id


def test_auto_needs_only_labels_and_takes_a_single_sentence(shift, adapted):
    labels = sentences(CHAT[:1], 1)
    assert f1(adapted("auto", labels=labels, training=None, source=NO_DOMAIN, target=NO_DOMAIN), labels) == 1


def test_self_training_keeps_the_sentences_whose_entities_are_all_confident(shift):
    text = shift.target.sentences
    found = Tagger(shift.model).tag_tokens(text["tokens"].to_pylist())
    least = float(np.median([each.confidence for row in found for each in row]))
    expected = [row for row in found if row and min(each.confidence for each in row) >= least]
    assert self_labelled(shift.model, text, least)["spans"].to_pylist() == [
        [{"start": each.start, "end": each.end, "type": each.type} for each in row] for row in expected
    ]
    assert 0 < len(expected) < len(self_labelled(shift.model, text, 0)) == len(text)


def test_the_svm_has_the_widest_margin_and_follows_its_costs():
    assert fit_svm(scipy.sparse.csr_array([[2.0], [-4.0]]), np.array([True, False]), np.full(2, 9.0)) == pytest.approx(
        [0.5], abs=1e-2
    )
    same = scipy.sparse.csr_array([[1.0], [1.0]])
    assert fit_svm(same, np.array([True, False]), np.array([0.3, 0.1])) == pytest.approx([0.2], abs=1e-2)


def test_the_editor_learns_from_a_trigger_its_entity_and_the_token_that_ends_it():
    # "Miley Ray Lee Cyrus is famous" and "Miley Heights is near"
    roles, is_entity = np.array([0, 1, -1, -1, -1, -1, 0, 1, -1, -1]), np.arange(10) < 4
    assert np.flatnonzero(examples(roles, is_entity, np.array([0, 6]))).tolist() == [0, 1, 2, 3, 4, 6, 7]


def test_editors_find_what_the_tagger_missed(shift, adapted, tmp_path):
    blind, text = replace(shift.model, bias=(-99.0,) * 3), "The minister Susan Koriba left the city of Bamuten"
    assert entities(blind, text) == []
    assert entities(adapted("post-edit", model=blind), text) == [("Susan Koriba", "PER")]
    assert entities(adapted("naive-trigger", model=blind), "ask susan about it") == [("susan", "PER")]
    assert entities(adapted("naive-next", model=blind), "ask susan about it") == [("susan about", "PER")]
    (tmp_path / "ORG.txt").write_text("company\n")
    edited = adapted("post-edit", {"triggers": str(tmp_path)}, model=blind)
    assert entities(edited, "The company Koriba opened a bank") == [("Koriba", "ORG")]


def test_co_tagging_proposes_the_map_and_drops_what_we_lack(adapted):
    theirs = relabelled(sentences(NEWS, 100, seed=4), {"PER": "human", "LOC": "site", "ORG": "firm"})
    spans = [
        [{"start": 0, "end": 1, "type": "date"}] * (row["tokens"][0] == "Yesterday") + row["spans"]
        for row in theirs.to_pylist()
    ]
    labels = with_column(with_column(theirs, "spans", spans), "types", [None] * len(spans))
    mapping = adapted("tagset", labels=labels, target=NO_DOMAIN).info["adaptation"]["label_map"]
    assert mapping == {"human": "PER", "site": "LOC", "firm": "ORG", "date": "O"}


def test_supersenses_become_lists_of_bg(adapted, pos, tmp_path):
    files = {
        "data.noun": "  1 licence\n01 18 n 01 eve 0 | gloss\n02 28 n 01 eve 0\n03 15 n 01 new_york 0",
        "index.noun": "  1 licence\neve n 2 1 @ 2 0 01 02\nnew_york n 1 0 1 0 03",
        "data.verb": "01 30 v 01 eve 0",
        "index.verb": "eve v 1 0 1 0 01",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    eve, new_york = ("first 18", "pair 18 28", "count 3"), ("first 15", "pair 15", "count 1")
    expected = {
        f"supersense {name}": [word] for word, names in (("eve", eve), ("new york", new_york)) for name in names
    }
    assert read_supersenses(str(tmp_path)) == expected
    model = adapted("bg", {"wordnet": tmp_path}, pos=pos)
    assert set(expected) < set(model.lexicon.names) and not len(model.phrase_rows)
    with pytest.raises(TagmillError, match="dict"):
        read_supersenses(str(tmp_path / "absent"))


def test_merged_lexicons_equal_one_built_from_all_the_lists():
    first, second = {"b": ["new york", "eve"], "c": ["eve"]}, {"a": ["new deal", "new"], "c": ["eve"]}
    merged, whole = (
        merge_lexicons(build_lexicon(first, {}), build_lexicon(second, {})),
        build_lexicon(first | second, {}),
    )
    assert all(np.array_equal(getattr(merged, name), getattr(whole, name)) for name in vars(whole))


def test_what_is_missing_or_mismatched_is_named(shift, adapted, pos):
    renamed = relabelled(shift.labels, {"PER": "human"})
    for message, method, changes in (
        ("--train", "svd", {"training": None}),
        ("--labels", "fine-tune", {"labels": None}),
        ("--pos", "b", {}),
        ("human.*tagset", "auto", {"labels": renamed}),
        ("training data.*human", "two-stage", {"training": LocalTraining(renamed)}),
        ("no entities", "theta-labels", {"labels": sentences(NEWS[-1:], 5)}),
        ("every token", "theta", {"model": pos}),
    ):
        with pytest.raises(TagmillError, match=message):
            adapted(method, **changes)
